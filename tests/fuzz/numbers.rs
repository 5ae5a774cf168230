//! Any plan in the numbers model, on any bytes.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    huff::any_plan(huff::inspect::Model::Numbers, input);
});
