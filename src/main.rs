//! The `coverd` command: flags, logging and signals.

mod flags;

use std::error::Error;
use std::io::{IsTerminal, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use std::process::ExitCode;
use std::time::Duration;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use flags::{Command, Flags, LogFormat, Serve};
use tokio::net::TcpListener;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

fn main() -> ExitCode {
    let matches = Flags::command().get_matches();
    let flags = Flags::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = match flags.command {
        Command::Solve(flags) => return coverd::solve::run(&flags),
        Command::Serve(flags) => {
            serve(&flags, matches.subcommand_matches("serve").unwrap_or(&matches))
        }
        Command::Health(address) => check_health(&address.listen),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn serve(flags: &Serve, matches: &ArgMatches) -> Result<(), Box<dyn Error>> {
    let config = flags.config(matches)?;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    return_large_buffers();
    // The soft limit on open files is low only for the sake of programs that use select(). Where it
    // cannot be raised, the server makes do with it.
    _ = rlimit::increase_nofile_limit(u64::MAX);
    start_logging(flags);
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(async {
        let (address, signal) = (&flags.address.listen, stop_signal()?);
        let shutdown = async {
            tokio::select! {
                () = signal => {}
                () = end_of_stdin(), if flags.stop_with_stdin => {}
            }
        };
        let listener = TcpListener::bind(address).await.map_err(|error| {
            format!("cannot listen on {address} ({error}); give another address with --listen")
        })?;
        Ok(coverd::serve(listener, config, shutdown).await?)
    });
    // What still runs was never answered, and storage takes being cut off as it takes a crash.
    runtime.shutdown_timeout(Duration::from_secs(1));
    outcome
}

/// Once it has freed a large buffer, glibc serves ever larger ones from heaps that it cannot give
/// back. Fixing its thresholds takes a third off what stays resident after a large upload.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn return_large_buffers() {
    // SAFETY: `mallopt` takes no pointers, and no other thread has been started that could allocate.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1_000_000);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
    }
}

fn start_logging(flags: &Serve) {
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    let lines = match flags.log_format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // Libraries' debug lines may hold headers or parameters, and so secrets.
    let filter = Targets::new().with_target("coverd", flags.log_level);
    tracing_subscriber::registry().with(lines).with(filter).init();
    std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "a fault in coverd")));
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    // Caught, SIGXFSZ makes a write past a limit on file size fail, where it would end the process.
    const SIGXFSZ: i32 = 25;
    _ = signal(SignalKind::from_raw(SIGXFSZ))?;
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

/// The system closes a pipe however its writer ends, even by SIGKILL.
async fn end_of_stdin() {
    let (closed, on_close) = tokio::sync::oneshot::channel();
    // A task of the runtime's would hold up a stop that a signal asks for.
    std::thread::spawn(move || {
        _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        _ = closed.send(());
    });
    _ = on_close.await;
}

fn check_health(listen: &str) -> Result<(), Box<dyn Error>> {
    let mut address = listen.to_socket_addrs()?.next().ok_or("the address names no host")?;
    if address.ip().is_unspecified() {
        address.set_ip(match address {
            SocketAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
            SocketAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
        });
    }
    let patience = Duration::from_secs(3);
    let mut stream = TcpStream::connect_timeout(&address, patience)
        .map_err(|error| format!("no server answers on {address}: {error}"))?;
    stream.set_read_timeout(Some(patience))?;
    stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n")?;
    let mut answer = String::new();
    stream.read_to_string(&mut answer)?;
    match answer.split(' ').nth(1) {
        Some("200") => Ok(()),
        _ => Err(format!("not ready: {}", answer.lines().last().unwrap_or_default()).into()),
    }
}
