//! The numbers model: the same events take about the same size, however they are written and whatever stands among them.

use huff::Level;
use huff::inspect::{Inspector, Model};

use crate::plans::{arrays_of, has_record, models_of};
use crate::round_trips::Coders;
use crate::samples::{self, Random};
use crate::tables::{cells, csv};
use crate::{best, fast};

const EVENTS: u64 = 3000;

struct Event {
    /// In milliseconds.
    time: u64,
    kind: usize,
    id: u64,
    level: f64,
}

impl Event {
    fn clock(&self) -> String {
        let seconds = self.time / 1000;
        format!(
            "{:02}:{:02}:{:02}.{:03}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            self.time % 1000
        )
    }

    fn message(&self) -> String {
        let Self { id, level, .. } = self;
        match self.kind {
            0 => format!("INFO request {id} took {level:.2} ms"),
            1 => format!("WARN a queue of {level:.2} stands before job {id}, which waits"),
            _ => format!("DEBUG cache: entry={id} age={level:.2}s"),
        }
    }

    fn line(&self) -> String {
        format!("2024-03-01 {} {}\n", self.clock(), self.message())
    }

    /// Its members differ by kind, and so does their order.
    fn json(&self, between: &str) -> String {
        let mut members = vec![
            format!("\"at\": {}", self.time),
            format!("\"id\": {}", self.id),
            format!("\"level\": {:.2}", self.level),
        ];
        members.rotate_left(self.kind);
        members.extend((self.kind == 1).then(|| "\"retry\": true".into()));
        format!("{{{}}}", members.join(between))
    }
}

fn written(write: impl Fn(&Event) -> String) -> Vec<u8> {
    let (mut random, mut time, mut level) = (Random(1), 0, 500.0);
    let event = |id: u64| {
        time += random.below(200) as u64;
        level += random.normal() / 9.0;
        write(&Event {
            time,
            kind: random.below(3),
            id: 70_000 + id,
            level,
        })
    };
    (0..EVENTS).map(event).collect::<String>().into_bytes()
}

fn hash(event: &Event) -> String {
    let [high, low] = [0, 1].map(|half| Random(2 * event.id + half).next());
    format!(
        "{:08x}-{:04x}-{:04x}-{low:016x}",
        high >> 32,
        high as u16,
        (high >> 16) as u16
    )
}

#[test]
fn no_way_of_writing_them_is_a_cliff() {
    let mut coders = Coders::new();
    let log = written(Event::line);
    assert_eq!(models_of(&huff::compress(&log)), [Model::Numbers]);
    assert_eq!(models_of(&fast(&log)), [Model::Plain]);
    let usual = coders.check_at(Level::Default, &log);
    assert!(
        usual < 5 * EVENTS as usize && best(&log).len() <= usual,
        "{usual}"
    );

    let trace = |event: &Event| {
        "\tat org.example.Worker.run(Worker.java:142)\n".repeat(usize::from(event.kind == 1) * 3)
    };
    let dated =
        |date: &str| written(|event| format!("{date}{} {}\n", event.clock(), event.message()));
    let in_tar = [&b"var/app.log"[..], &[0; 501], &log, &[0; 3000]].concat();
    let forms = [
        ("CRLF", written(|event| event.line().replace('\n', "\r\n"))),
        ("JSON Lines", written(|event| event.json(", ") + "\n")),
        ("one line of JSON", written(|event| event.json(",") + ",")),
        (
            "indented JSON",
            written(|event| format!("  {},\n", event.json(",\n    "))),
        ),
        (
            "XML",
            written(|event| {
                format!(
                    "<e{} at=\"{}\"><id>{}</id><level>{:.2}</level></e>\n",
                    ["a", "b", "c"][event.kind],
                    event.time,
                    event.id,
                    event.level
                )
            }),
        ),
        (
            "INSERT",
            written(|event| {
                format!(
                    "INSERT INTO log VALUES ({}, '{}', '{}');\n",
                    event.id,
                    event.clock(),
                    event.message()
                )
            }),
        ),
        (
            "stack traces",
            written(|event| event.line() + &trace(event)),
        ),
        ("ISO dates", dated("2024-03-01T")),
        ("American dates", dated("03/01/2024 ")),
        ("German dates", dated("01.03.2024 ")),
        ("syslog's dates", dated("Mar  1 ")),
        ("Apache's dates", dated("[01/Mar/2024:")),
        (
            "addresses",
            written(|event| format!("10.0.0.{} {}", 1 + event.kind * 50, event.line())),
        ),
        (
            "another script",
            written(|event| {
                event
                    .line()
                    .replace("request", "запрос")
                    .replace("cache", "缓存")
            }),
        ),
        (
            "all byte values",
            [&log[..9000], &(0..=255).collect::<Vec<u8>>(), &log[9000..]].concat(),
        ),
        ("a tar", in_tar),
        (
            "a length before each line",
            written(|event| {
                format!(
                    "\0{}\0\0\0{}",
                    event.line().len() as u8 as char,
                    event.line()
                )
            }),
        ),
    ];
    for (name, text) in forms {
        let own = coders.check_at(Level::Default, &text);
        assert!(own < usual * 16 / 10, "{name}: {own}, {usual}");
    }
    // Their own 16 bytes, and a little for what stands around them.
    let with_hashes = coders.check_at(
        Level::Default,
        &written(|event| format!("{} {}", hash(event), event.line())),
    );
    assert!(with_hashes < usual + 22 * EVENTS as usize, "{with_hashes}");
}

#[test]
fn prose_keeps_its_repeats_and_info_says_what_a_log_has() {
    assert_eq!(
        models_of(&huff::compress(&samples::text(200_000))),
        [Model::Repeats]
    );
    let file = std::io::Cursor::new(huff::compress(&written(Event::line)));
    let block = Inspector::new(file, &huff::Options::new())
        .with_bodies(true)
        .next();
    let words = block.unwrap().unwrap().body.unwrap().settings.unwrap();
    assert!(
        words.contains("digits as in 0000-00-00 00:00:00.000")
            && words.contains("numbers with 2 decimals"),
        "{words}"
    );
}

#[test]
fn a_flat_list_is_an_array_of_records() {
    let (mut random, mut place) = (Random(2), [10.0, 50.0, 90.0]);
    let number = |at: usize| {
        place[at % 3] += random.normal() / 50.0;
        format!(
            "{:8.3}{}",
            place[at % 3],
            if at % 10 == 9 { "\n" } else { "" }
        )
    };
    let text: String = (0..60_000).map(number).collect();
    assert!(has_record(
        &arrays_of(&huff::compress(text.as_bytes())),
        3 * 3
    ));
    assert!(Coders::new().check_at(Level::Default, text.as_bytes()) < 60_000);
}

#[test]
fn the_byte_ff_in_free_text_costs_a_table_little() {
    let (mut rows, mut random) = (cells(4000, 2), Random(3));
    rows.iter_mut().for_each(|row| {
        row.push(format!("{:x}~", random.next() >> 40).replace(char::is_numeric, "z"))
    });
    let text = csv(&rows);
    let with_ff: Vec<u8> = text
        .iter()
        .map(|&byte| if byte == b'~' { 0xFF } else { byte })
        .collect();
    let [usual, own] = [text, with_ff].map(|text| Coders::new().check_at(Level::Default, &text));
    assert!(own < usual * 115 / 100, "{own}, {usual}");
}

#[test]
fn a_few_short_lines_among_very_long_ones_are_no_table() {
    let mut random = Random(3);
    let mut text = String::new();
    for _ in 0..12 {
        for _ in 0..40 {
            text += &format!(
                "    \"pos\":[0,{},{}],\n",
                random.below(9),
                random.below(99)
            );
        }
        let mut level = 0.0;
        let list = (0..7000).map(|_| {
            level += random.normal() / 1000.0;
            format!("{level:.6}")
        });
        text += &format!(
            "    \"vertices\":[{}],\n",
            list.collect::<Vec<_>>().join(",")
        );
    }
    assert_eq!(
        models_of(&huff::compress(text.as_bytes())),
        [Model::Numbers]
    );
}
