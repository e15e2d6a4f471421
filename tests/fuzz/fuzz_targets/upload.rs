#![no_main]

// libFuzzer's hook would abort at a library's panic, which the readers catch and turn into a refusal.
// One that nothing catches still ends the run.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |input: &[u8]| {
    coverd::fuzzing::upload(input);
});
