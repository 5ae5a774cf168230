//! A folder in which bash runs `huff`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::samples;

pub const HUFF: &str = env!("CARGO_BIN_EXE_huff");

pub const MIB: usize = 1 << 20;

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// With one file, `in`, of this much text.
    pub fn with_text(len: usize) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("in", samples::text(len));
        sandbox
    }

    pub fn new() -> Self {
        Self::with_text(5000)
    }

    /// With an `in` of several blocks, and its `in.huf`.
    pub fn large() -> Self {
        let sandbox = Self::with_text(4 * MIB + 1000);
        sandbox.ok("huff compress in");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the folder, hidden ones too, in order and with spaces between them.
    pub fn list(&self) -> String {
        let mut names: Vec<_> = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().display().to_string())
            .collect();
        names.sort();
        names.join(" ")
    }

    /// A script that stops at its first failure. Start it with `exec` to make huff the child
    /// itself.
    pub fn script(&self, script: &str) -> Command {
        let path = format!(
            "{}:{}",
            Path::new(HUFF).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut bash = Command::new("bash");
        bash.args(["-euo", "pipefail", "-c", script])
            .current_dir(self.0.path());
        bash.env("PATH", path)
            .env("LC_ALL", "C")
            .env("TERM", "xterm")
            .env_remove("HUFF_KERNEL")
            .env_remove("NO_COLOR");
        bash.stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        bash
    }

    pub fn run(&self, script: &str) -> Output {
        self.script(script).output().unwrap()
    }

    /// Demands success and silence on stderr, and returns stdout.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        let output = self.run(script);
        assert_eq!(
            (output.status.code(), text(&output.stderr)),
            (Some(0), String::new()),
            "{script}"
        );
        text(&output.stdout)
    }

    /// Demands this exit code and these words on stderr, and returns stdout.
    #[track_caller]
    pub fn exits(&self, code: i32, script: &str, words: &str) -> String {
        let output = self.run(script);
        let stderr = text(&output.stderr);
        assert!(
            output.status.code() == Some(code) && stderr.contains(words),
            "{script}: {}, {stderr}",
            output.status
        );
        text(&output.stdout)
    }

    /// Demands exit code 1, these words on stderr, and no file made or removed.
    #[track_caller]
    pub fn fails(&self, script: &str, words: &str) {
        let before = self.list();
        self.exits(1, script, words);
        assert_eq!(self.list(), before, "{script}");
    }

    #[track_caller]
    pub fn json(&self, script: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(script)).unwrap()
    }

    /// The unfinished output that `child` has open, with a temporary name or with none.
    pub fn draft_of(&self, child: &Child) -> Option<fs::Metadata> {
        let descriptors = fs::read_dir(format!("/proc/{}/fd", child.id())).ok()?;
        let is_draft = |path: &PathBuf| {
            let target = fs::read_link(path).unwrap_or_default();
            let name = target.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with('#') || name.starts_with(".huff-")
        };
        let draft = descriptors
            .flatten()
            .map(|entry| entry.path())
            .find(is_draft)?;
        fs::metadata(draft).ok()
    }

    /// Waits until that has at least `len` bytes.
    pub fn temporary(&self, child: &Child, len: u64) -> fs::Metadata {
        wait_for(|| self.draft_of(child).filter(|file| file.len() >= len))
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The deadline only turns a hang into a failure.
pub fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(
            started.elapsed() < Duration::from_secs(60),
            "waited in vain"
        );
        std::thread::sleep(Duration::from_millis(2));
    }
}
