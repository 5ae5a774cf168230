//! The tree as a self-contained picture: from the top down, or as a wheel when it has many leaves.

use std::f64::consts::TAU;
use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::code_tree::Node;
use super::explanation::Explanation;

/// With more leaves, a row of them would be too wide for a slide.
const MAX_LEAVES_IN_A_ROW: usize = 32;

const MARGIN: f64 = 24.0;
const LEVEL_HEIGHT: f64 = 72.0;

/// The space along the rim that each leaf of a wheel needs.
const RIM_STEP: f64 = 20.0;

/// The advance of a monospaced character, as a fraction of the font's size, with a little to spare.
const ADVANCE: f64 = 0.62;

const INK: &str = "#1f2933";
const FAINT: &str = "#52606d";
/// For the edges of 0 and of 1. People with any colour vision can tell them apart.
const EDGE_COLOURS: [&str; 2] = ["#0072b2", "#d55e00"];

/// A font's size and colour.
type Font = (f64, &'static str);
const SYMBOL: Font = (18.0, INK);
const DETAIL: Font = (13.0, FAINT);

type Point = (f64, f64);

/// What is written at a node, and where it stands among the leaves.
#[derive(Default)]
struct Mark {
    symbols: String,
    weight: String,
    codeword: String,
    /// In leaves from the left; an inner node is midway between its children.
    across: f64,
    /// The edges on the longest path down from it.
    height: usize,
}

struct Picture<'a> {
    nodes: &'a [Node],
    marks: Vec<Mark>,
    leaves: usize,
    depth: usize,
    out: &'a mut dyn Write,
}

pub fn write(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    let nodes = &explanation.tree.nodes;
    let mark = |node: &Node| Mark {
        symbols: node
            .symbols
            .iter()
            .map(|&symbol| explanation.label(symbol))
            .collect::<Vec<String>>()
            .join(" "),
        weight: if explanation.costs.weight > 0 {
            explanation.alphabet.unit.weight(node.weight)
        } else {
            String::new()
        },
        codeword: node
            .symbols
            .first()
            .and_then(|&symbol| explanation.digits(symbol))
            .unwrap_or_default(),
        ..Mark::default()
    };
    let depth = nodes.iter().map(|node| node.depth).max().unwrap_or(0);
    let mut picture = Picture {
        nodes,
        marks: nodes.iter().map(mark).collect(),
        leaves: 0,
        depth,
        out,
    };
    if depth == 0 && nodes[0].symbols.is_empty() {
        picture.marks[0].symbols = "the input is empty".to_owned();
    }
    picture.spread(0);
    if picture.leaves <= MAX_LEAVES_IN_A_ROW {
        picture.top_down()
    } else {
        picture.wheel()
    }?;
    writeln!(picture.out, "</svg>")
}

fn width(text: &str, (size, _): Font) -> f64 {
    text.width() as f64 * size * ADVANCE
}

impl Picture<'_> {
    /// Places a node and those below it, and returns its place.
    fn spread(&mut self, index: usize) -> f64 {
        let nodes = self.nodes;
        let places: Vec<f64> = nodes[index]
            .edges()
            .map(|(_, child)| self.spread(child))
            .collect();
        self.marks[index].height = nodes[index]
            .edges()
            .map(|(_, child)| self.marks[child].height + 1)
            .max()
            .unwrap_or(0);
        self.leaves += usize::from(places.is_empty());
        self.marks[index].across = if places.is_empty() {
            self.leaves as f64 - 0.5
        } else {
            places.iter().sum::<f64>() / places.len() as f64
        };
        self.marks[index].across
    }

    fn widest(&self, width: impl Fn(&Mark) -> f64) -> f64 {
        self.marks.iter().map(width).fold(0.0, f64::max)
    }

    fn start(&mut self, (left, top): Point, (width, height): Point) -> io::Result<()> {
        let size = format!(r#"width="{width:.0}" height="{height:.0}""#);
        writeln!(
            self.out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{left:.0} {top:.0} {width:.0} {height:.0}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">"#
        )?;
        writeln!(self.out, "<title>Code tree</title>")?;
        writeln!(
            self.out,
            r#"<rect x="{left:.0}" y="{top:.0}" {size} fill="white"/>"#
        )
    }

    /// Writes `text` centred on the height `y`, with `attributes` that anchor or turn it.
    fn text(
        out: &mut dyn Write,
        text: &str,
        (x, y): Point,
        (size, colour): Font,
        attributes: &str,
    ) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let text = text
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        let y = y + 0.35 * size;
        writeln!(
            out,
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{colour}" {attributes} xml:space="preserve">{text}</text>"#
        )
    }

    fn edge(out: &mut dyn Write, bit: usize, path: &str) -> io::Result<()> {
        writeln!(
            out,
            r#"<path d="{path}" fill="none" stroke="{}" stroke-width="2"/>"#,
            EDGE_COLOURS[bit]
        )
    }

    fn top_down(&mut self) -> io::Result<()> {
        const CENTRED: &str = r#"text-anchor="middle""#;
        let box_width = |text: &str, font: Font| (width(text, font) + 14.0).max(32.0);
        let widest = |mark: &Mark| {
            box_width(&mark.symbols, SYMBOL)
                .max(box_width(&mark.weight, DETAIL))
                .max(width(&mark.codeword, DETAIL))
        };
        let slot = self.widest(widest).max(48.0) + 10.0;
        let size = (
            self.leaves as f64 * slot + 2.0 * MARGIN,
            self.depth as f64 * LEVEL_HEIGHT + 64.0 + 2.0 * MARGIN,
        );
        self.start((-MARGIN, -MARGIN - 14.0), size)?;
        let Self {
            nodes, marks, out, ..
        } = self;
        let place = |index: usize| -> Point {
            (
                marks[index].across * slot,
                nodes[index].depth as f64 * LEVEL_HEIGHT,
            )
        };
        // A node is drawn over its own edges, and before its children, which cover the other ends.
        for (index, (node, mark)) in nodes.iter().zip(marks.iter()).enumerate() {
            let (x, y) = place(index);
            for (bit, child) in node.edges() {
                let (to_x, to_y) = place(child);
                Self::edge(out, bit, &format!("M{x:.1} {y:.1}L{to_x:.1} {to_y:.1}"))?;
                let (middle_x, middle_y) = (x.midpoint(to_x), y.midpoint(to_y));
                writeln!(
                    out,
                    r#"<circle cx="{middle_x:.1}" cy="{middle_y:.1}" r="10" fill="white"/>"#
                )?;
                Self::text(
                    out,
                    &bit.to_string(),
                    (middle_x, middle_y),
                    (15.0, EDGE_COLOURS[bit]),
                    CENTRED,
                )?;
            }
            let has_symbol = !mark.symbols.is_empty();
            let (inside, font, fill, radius) = if has_symbol {
                (&mark.symbols, SYMBOL, "#fff3c4", 5)
            } else {
                (&mark.weight, DETAIL, "#f0f4f8", 15)
            };
            let wide = box_width(inside, font);
            let (left, top) = (x - wide / 2.0, y - 15.0);
            writeln!(
                out,
                r#"<rect x="{left:.1}" y="{top:.1}" width="{wide:.1}" height="30" rx="{radius}" fill="{fill}" stroke="{FAINT}"/>"#
            )?;
            Self::text(out, inside, (x, y), font, CENTRED)?;
            if node.is_leaf() {
                Self::text(out, &mark.codeword, (x, y + 27.0), (DETAIL.0, INK), CENTRED)?;
                Self::text(out, &mark.weight, (x, y + 43.0), DETAIL, CENTRED)?;
            }
        }
        Ok(())
    }

    /// The root is the hub and the leaves are the rim. Inner nodes lie as far out as they can,
    /// where there is space.
    fn wheel(&mut self) -> io::Result<()> {
        let (symbols, weights) = (
            self.widest(|mark| width(&mark.symbols, SYMBOL)),
            self.widest(|mark| width(&mark.weight, DETAIL)),
        );
        let hub = weights / 2.0 + 6.0;
        let rim = (self.leaves as f64 * RIM_STEP / TAU)
            .max(hub + self.depth as f64 * (weights + 24.0).max(40.0));
        let half = rim
            + symbols
            + weights
            + self.widest(|mark| width(&mark.codeword, DETAIL))
            + 24.0
            + MARGIN;
        self.start((-half, -half), (2.0 * half, 2.0 * half))?;
        let Self {
            nodes,
            marks,
            leaves,
            depth,
            out,
        } = self;
        let angle = |index: usize| -> f64 { (marks[index].across / *leaves as f64 - 0.25) * TAU };
        let radius = |index: usize| -> f64 {
            rim - (rim - hub) * marks[index].height as f64 / *depth as f64
        };
        let point = |radius: f64, angle: f64| {
            format!("{:.1} {:.1}", radius * angle.cos(), radius * angle.sin())
        };
        // Text runs along a spoke from `from` outwards or inwards, and is turned so as not to stand
        // on its head.
        let along = |out: &mut dyn Write,
                     text: &str,
                     angle: f64,
                     (from, above): Point,
                     font: Font,
                     outwards: bool| {
            let is_turned = angle.cos() < 0.0;
            let degrees = angle.to_degrees() - if is_turned { 180.0 } else { 0.0 };
            let anchor = if is_turned == outwards {
                "end"
            } else {
                "start"
            };
            let attributes = format!(r#"text-anchor="{anchor}" transform="rotate({degrees:.2})""#);
            Self::text(
                out,
                text,
                (if is_turned { -from } else { from }, -above),
                font,
                &attributes,
            )
        };
        for (index, node) in nodes.iter().enumerate() {
            for (bit, child) in node.edges() {
                let (inner, outer, turn) = (radius(index), radius(child), angle(child));
                let [start, bend, end] = [
                    point(inner, angle(index)),
                    point(inner, turn),
                    point(outer, turn),
                ];
                Self::edge(
                    out,
                    bit,
                    &format!("M{start}A{inner:.1} {inner:.1} 0 0 {bit} {bend}L{end}"),
                )?;
                let Mark {
                    symbols: label,
                    weight,
                    codeword,
                    ..
                } = &marks[child];
                along(
                    out,
                    &bit.to_string(),
                    turn,
                    (inner + 4.0, 8.0),
                    (DETAIL.0, EDGE_COLOURS[bit]),
                    true,
                )?;
                along(out, label, turn, (outer + 6.0, 0.0), SYMBOL, true)?;
                if nodes[child].is_leaf() {
                    along(out, weight, turn, (rim + symbols + 14.0, 0.0), DETAIL, true)?;
                    along(
                        out,
                        codeword,
                        turn,
                        (rim + symbols + weights + 22.0, 0.0),
                        (DETAIL.0, INK),
                        true,
                    )?;
                } else {
                    along(out, weight, turn, (outer - 4.0, -9.0), DETAIL, false)?;
                }
            }
        }
        writeln!(
            out,
            r##"<circle r="{hub:.1}" fill="#f0f4f8" stroke="{FAINT}"/>"##
        )?;
        Self::text(
            out,
            &marks[0].weight,
            (0.0, 0.0),
            DETAIL,
            r#"text-anchor="middle""#,
        )
    }
}
