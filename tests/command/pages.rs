//! The output shown in the docs is real.

use crate::sandbox::{Sandbox, text};

#[test]
fn every_console_block_shows_what_its_commands_print() {
    let (sandbox, mut commands) = (Sandbox::with_text(0), 0);
    for page in [
        include_str!("../../docs/explain.md"),
        include_str!("../../docs/commands.md"),
    ] {
        for block in page
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap())
        {
            for exchange in block.trim_end().split("\n$ ").skip(1) {
                let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
                assert_eq!(
                    text(&sandbox.run(&format!("exec 2>&1; {command}")).stdout).trim_end(),
                    shown,
                    "{command}"
                );
                commands += 1;
            }
        }
    }
    assert!(commands >= 8);
    assert_eq!(
        text(&sandbox.read("tree.svg")),
        include_str!("../../docs/tree.svg")
    );
}
