//! The traffic of a repair against the number of rows, as SVG. It has its own background, for dark pages.

use std::fmt;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 420.0;

// The edges of the plot.
const LEFT: f64 = 64.0;
const RIGHT: f64 = 736.0;
const TOP: f64 = 64.0;
const BOTTOM: f64 = 360.0;

/// The axis of rows shows the powers of two up to this one, with one more power as a margin on each side.
const LAST_POWER: u32 = 28;
const MOST_SHARDS: usize = 10;

// Colours that differ under the common kinds of colour blindness.
const INK: &str = "#1f2328";
const GREY: &str = "#59636e";
const BLUE: &str = "#0059b3";
const ORANGE: &str = "#b84a00";
const GREEN: &str = "#00785a";
const PURPLE: &str = "#96407d";

/// Keeps lines out of the words that they cross.
const HALO: &str = r#"stroke="white" stroke-width="5" paint-order="stroke""#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub rows: usize,
    pub shards: f64,
}

impl Point {
    /// At most two decimals.
    fn figure(&self) -> String {
        ((self.shards * 100.0).round() / 100.0).to_string()
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.figure(), self.rows)
    }
}

pub struct Curves {
    pub reed_solomon: Point,
    pub coupled: Vec<Point>,
    pub clay: Vec<Point>,
    pub diagonal: Vec<Point>,
    pub zigzag: Point,
    /// The least that any code can move.
    pub bound: f64,
}

fn x(rows: usize) -> f64 {
    LEFT + (RIGHT - LEFT) * ((rows as f64).log2() + 1.0) / f64::from(LAST_POWER + 2)
}

fn y(shards: f64) -> f64 {
    BOTTOM - (BOTTOM - TOP) * shards / MOST_SHARDS as f64
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" {style}>{words}</text>\n")
}

fn level(shards: f64, style: &str) -> String {
    format!("<path d=\"M{LEFT} {:.1}H{RIGHT}\" {style}/>\n", y(shards))
}

fn axes() -> String {
    let (middle, end) = (r#"text-anchor="middle""#, r#"text-anchor="end""#);
    let mut svg = String::new();
    for shards in (0..=MOST_SHARDS).step_by(2) {
        svg += &level(shards as f64, r##"stroke="#e1e4e8""##);
        svg += &text(LEFT - 8.0, y(shards as f64) + 4.0, end, &shards.to_string());
    }
    for power in (0..8).step_by(2).chain((8..=LAST_POWER).step_by(4)) {
        let label = format!("{}{}", 1 << (power % 10), ["", " Ki", " Mi"][power as usize / 10]);
        svg += &format!("<path d=\"M{:.1} {BOTTOM}v5\" stroke=\"{GREY}\"/>\n", x(1 << power));
        svg += &text(x(1 << power), BOTTOM + 20.0, middle, &label);
    }
    svg += &text((LEFT + RIGHT) / 2.0, BOTTOM + 44.0, middle, "rows in a shard (sub-packetization), log scale");
    svg + &text(-(TOP + BOTTOM) / 2.0, 26.0, &format!(r#"{middle} transform="rotate(-90)""#), "shards moved")
}

/// How a curve is drawn. Offsets are in pixels, to the right and down.
struct Look {
    name: &'static str,
    colour: &'static str,
    /// Rings stay visible around another curve's dots.
    rings: bool,
    /// Where the name starts, from the first point.
    name_offset: [f64; 2],
    /// Where the middle of each figure is, from its point.
    figure_offset: [f64; 2],
}

impl Look {
    fn new(name: &'static str, colour: &'static str, name_offset: [f64; 2], figure_offset: [f64; 2]) -> Self {
        Self { name, colour, rings: false, name_offset, figure_offset }
    }

    fn draw(&self, points: &[Point]) -> String {
        let colour = self.colour;
        let beside = |point: &Point, [right, down]: [f64; 2], style: &str, words: &str| {
            text(x(point.rows) + right, y(point.shards) + down, &format!(r#"fill="{colour}" {HALO} {style}"#), words)
        };
        let corners: Vec<_> =
            points.iter().map(|point| format!("{:.1},{:.1}", x(point.rows), y(point.shards))).collect();
        let stroke = format!(r#"stroke="{colour}" stroke-width="2""#);
        let marker = if self.rings { r#"r="7" fill="white""#.into() } else { format!(r#"r="3" fill="{colour}""#) };
        let mut svg = format!("<polyline fill=\"none\" {stroke} points=\"{}\"/>\n", corners.join(" "));
        for point in points {
            svg += &format!("<circle cx=\"{:.1}\" cy=\"{:.1}\" {marker} {stroke}/>\n", x(point.rows), y(point.shards));
            svg += &beside(point, self.figure_offset, r#"text-anchor="middle""#, &point.figure());
        }
        svg + &beside(&points[0], self.name_offset, r#"font-size="14" font-weight="bold""#, self.name)
    }
}

pub fn draw(curves: &Curves) -> String {
    let title = "Repairing one lost shard of 10+4: mean traffic. Lower and further left is better.";
    let bound = format!("{}: the cut-set bound, the least possible at 10+4", curves.bound);
    [
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" "#),
        format!("font-family=\"sans-serif\" font-size=\"13\" fill=\"{GREY}\" role=\"img\">\n<title>{title}</title>\n"),
        "<rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"white\"/>\n".into(),
        text(20.0, 30.0, &format!(r#"font-size="15" font-weight="bold" fill="{INK}""#), title),
        axes(),
        level(curves.bound, &format!(r#"stroke="{GREY}" stroke-dasharray="4 4""#)),
        text(x(1 << 12), y(curves.bound) + 19.0, "", &bound),
        Look::new("Reed-Solomon", INK, [12.0, 20.0], [0.0, -9.0]).draw(&[curves.reed_solomon]),
        Look::new("regrow diagonal, access, subset", GREEN, [-20.0, -30.0], [0.0, -10.0]).draw(&curves.diagonal),
        Look::new("regrow zigzag", PURPLE, [12.0, 5.0], [0.0, -10.0]).draw(&[curves.zigzag]),
        Look { rings: true, ..Look::new("regrow clay, Ceph's Clay", ORANGE, [-16.0, -30.0], [26.0, -6.0]) }.draw(&curves.clay),
        Look::new("regrow coupled", BLUE, [-52.0, -16.0], [-10.0, 21.0]).draw(&curves.coupled),
        "</svg>\n".into(),
    ]
    .concat()
}
