//! Who can read an output, and directories that are partly closed.

use std::io::Write;

use crate::sandbox::Sandbox;

/// Permissions do not bind root unless it gives up its capabilities.
const PLAIN_USER: &str = "plain() { if [ $(id -u) = 0 ]; then setpriv --bounding-set=-all --inh-caps=-all \"$@\"; else \"$@\"; fi; }";

fn can(sandbox: &Sandbox, probe: &str) -> bool {
    let works = sandbox.run(probe).status.success();
    if !works {
        // Not `eprintln!`, which the test harness hides.
        let mut stderr = std::io::stderr();
        writeln!(stderr, "SKIPPED: this fails here: {probe}").unwrap();
    }
    works
}

#[test]
fn an_output_from_a_pipe_is_no_more_open_than_the_file_it_replaces() {
    let sandbox = Sandbox::new();
    for (before, after) in [(600, 600), (640, 640), (666, 644)] {
        let script = format!(
            "umask 022; : > out; chmod {before} out; echo secret | huff compress - out; stat -c %a out"
        );
        assert_eq!(sandbox.ok(&script), format!("{after}\n"));
    }
}

#[test]
fn lists_and_user_attributes_carry_over() {
    let sandbox = Sandbox::new();
    if !can(
        &sandbox,
        "chmod 600 in; setfacl -m u:12345:rw in; setfattr -n user.note -v kept in",
    ) {
        return;
    }
    let shown = |name: &str| {
        sandbox.ok(&format!(
            "getfacl -cn {name}; getfattr --only-values -n user.note {name}"
        ))
    };
    sandbox.ok(&format!(
        "{PLAIN_USER}; chmod u-w in; plain huff -k in; plain huff -do back in.huf"
    ));
    assert_eq!(shown("back"), shown("in"));

    // The mask must not become the group's permission, nor open a list that was inherited.
    if can(&sandbox, "strace -o /dev/null true") {
        let refused = "strace -f -o /dev/null -e inject=fsetxattr:error=EOPNOTSUPP huff -o bare in; stat -c %a bare";
        assert_eq!(sandbox.ok(refused), "400\n");
    }
    sandbox.ok("mkdir d; setfacl -dm u:12345:r d; echo > other; chmod 640 other; huff -o d other");
    assert!(!sandbox.ok("getfacl -cn d/other.huf").contains("12345"));
}

#[test]
fn rm_syncs_a_directory_that_cannot_be_read() {
    let sandbox = Sandbox::new();
    if can(
        &sandbox,
        &format!("{PLAIN_USER}; plain strace -o /dev/null true"),
    ) {
        let script = format!(
            "{PLAIN_USER}; mkdir d; cp in d; chmod 333 d; trap 'chmod 755 d' EXIT
             plain strace -qq -o /dev/stdout huff compress --rm d/in | grep -oE '^(syncfs|unlink)'"
        );
        assert_eq!(sandbox.ok(&script), "syncfs\nunlink\n");
    }
}

#[test]
fn the_directories_above_may_be_closed() {
    let sandbox = Sandbox::new();
    if can(&sandbox, &format!("{PLAIN_USER}; plain true")) {
        sandbox.ok(&format!(
            "{PLAIN_USER}; mkdir -p a/b; cp in a/b; top=$PWD; trap 'chmod 755 $top/a' EXIT; cd a/b; chmod 0 ..
             plain huff compress in; plain huff decompress -f in.huf; cmp in $top/in"
        ));
    }
}

#[test]
fn an_output_from_a_pipe_follows_its_folders_default_list() {
    let sandbox = Sandbox::new();
    if can(
        &sandbox,
        "mkdir closed shared; setfacl -dm o::-,g::- closed; setfacl -dm u:12345:rw,o::- shared",
    ) {
        for folder in ["closed", "shared"] {
            sandbox.ok(&format!("umask 022; cd {folder}; echo > shell; echo | huff compress - ours; cmp <(getfacl -cn shell) <(getfacl -cn ours)"));
        }
    }
}

#[test]
fn the_right_to_give_files_away_does_not_lose_them() {
    let sandbox = Sandbox::new();
    let only_chown = "setpriv --bounding-set=-all,+chown --inh-caps=-all";
    if can(
        &sandbox,
        &format!("chmod 644 in; chown 12345:12345 in; {only_chown} true"),
    ) {
        let script = format!(
            "for round in new replaced; do {only_chown} huff -f in; stat -c '%u:%g %a' in.huf; done"
        );
        assert_eq!(sandbox.ok(&script), "12345:12345 644\n".repeat(2));
    }
}
