//! The search that `POST /optimize` runs, with a progress bar and an ear for Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::sentences::{self, say};
use crate::config::cores;
use crate::core::repair::Allowance;
use crate::error::Result;
use crate::instance::number::Number;
use crate::instance::{Instance, Write};

const REDRAW: Duration = Duration::from_millis(100);
/// What a shell reports of a program that SIGINT has ended.
const INTERRUPTED: i32 = 130;

/// Improves the instance until its solution is proven, the time is up, or the user has had enough.
pub fn improve(instance: &mut Instance, seconds: f64) -> Result<()> {
    if seconds == 0.0 || sentences::is_proven(&instance.summary()) {
        return Ok(());
    }
    let (start, time) = (Instant::now(), Duration::from_secs_f64(seconds));
    let allowance = Arc::new(Allowance::new(start + time, cores().get()));
    let hint = match cancel_on_interrupt(allowance.clone()) {
        Ok(()) => "; Ctrl-C takes the best so far",
        Err(_) => "",
    };
    say(format!("Searching for up to {} s{hint}.", Number(seconds)));

    // It draws only on a terminal.
    let bar = ProgressBar::new(time.as_millis() as u64);
    let style = ProgressStyle::with_template("{bar:24} {elapsed:>3}  {wide_msg}");
    bar.set_style(style.expect("the template is valid"));
    let optimizer = instance.optimizer()?;
    let (publish, improvements) = mpsc::channel();
    let outcome = std::thread::scope(|scope| {
        let allowance = &*allowance;
        scope.spawn(move || optimizer.run(allowance, |it| _ = publish.send(it)));
        loop {
            bar.set_message(sentences::progress(&instance.summary()));
            bar.set_position(start.elapsed().as_millis() as u64);
            match improvements.recv_timeout(REDRAW) {
                Ok(improvement) => {
                    instance
                        .apply(Write::Adopt(improvement))
                        .inspect_err(|_| allowance.cancel())?;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    });
    bar.finish_and_clear();
    outcome
}

/// From now on, the first Ctrl-C ends the search, and a second one the program.
fn cancel_on_interrupt(allowance: Arc<Allowance>) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let within = runtime.enter();
    #[cfg(unix)]
    let mut interrupts = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::interrupt())?;
    #[cfg(windows)]
    let mut interrupts = tokio::signal::windows::ctrl_c()?;
    drop(within);
    std::thread::spawn(move || {
        runtime.block_on(interrupts.recv());
        allowance.finish();
        runtime.block_on(interrupts.recv());
        std::process::exit(INTERRUPTED);
    });
    Ok(())
}
