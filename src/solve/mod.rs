//! `coverd solve`: from files to an answer, without a server or a store.
//!
//! It reads with the server's `formats`, solves with its `instance`, and writes its lists, so the
//! two cannot disagree.

mod failure;
mod flags;
mod input;
mod load;
mod output;
mod search;
mod sentences;
mod setup;
mod wording;

use std::process::ExitCode;

use failure::Failure;
pub use flags::Flags;
use input::Inputs;
use sentences::say;

/// Runs the command, and says on standard error how it went.
pub fn run(flags: &Flags) -> ExitCode {
    match solve(flags) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            say(format!("error: {failure}"));
            failure.exit_code()
        }
    }
}

fn solve(flags: &Flags) -> Result<(), Failure> {
    output::check_places(flags)?;
    let inputs = Inputs::open(flags)?;
    let settings = setup::settings(flags, &inputs)?;
    output::check_formats(flags, &settings)?;
    let mut instance = load::instance(settings, inputs)?;
    say(sentences::problem(&instance));
    search::improve(&mut instance, flags.seconds)?;
    output::write(flags, &instance)?;
    say(sentences::answer(&instance));
    Ok(())
}
