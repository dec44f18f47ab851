//! Speed against row width, as SVG.

const PANEL: f64 = 430.0;
const PLOT: (f64, f64) = (360.0, 200.0);
const LINES: [(&str, &str); 2] = [("regrow", "#0b7a3b"), ("ISA-L Reed-Solomon, same shards", "#888")];

/// One panel for each profile, from regrow's and ISA-L's GB/s at widths 1, 2, and so on.
pub fn draw(curves: &[(&str, Vec<[f64; 2]>)]) -> String {
    let fastest = curves.iter().flat_map(|curve| curve.1.as_flattened()).fold(0.0, |a: f64, &b| a.max(b));
    let top = (fastest / 20.0).ceil() * 20.0;
    let x = |width: usize| (width as f64).log2() / 8.0 * PLOT.0;
    let y = |speed: f64| PLOT.1 * (1.0 - speed / top);
    let text = |x: f64, y: f64, anchor: &str, color: &str, words: &str| {
        format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}" fill="{color}">{words}</text>"#)
    };
    let mut svg = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="290" font-family="sans-serif" font-size="12">"#,
            PANEL * curves.len() as f64
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
    ];
    for (panel, (profile, points)) in curves.iter().enumerate() {
        svg.push(format!(r#"<g transform="translate({},45)">"#, 45.0 + PANEL * panel as f64));
        svg.push(text(0.0, -26.0, "start", "black", &format!("{profile}: encode, GB/s of data")));
        for speed in (0..=top as usize).step_by(20) {
            svg.push(format!(r##"<path d="M0 {:.0}h{}" stroke="#ddd"/>"##, y(speed as f64), PLOT.0));
            svg.push(text(-6.0, y(speed as f64) + 4.0, "end", "black", &speed.to_string()));
        }
        svg.extend(
            (0..=8).map(|power| text(x(1 << power), PLOT.1 + 16.0, "middle", "black", &(1 << power).to_string())),
        );
        svg.push(text(PLOT.0 / 2.0, PLOT.1 + 34.0, "middle", "black", "row width in bytes"));
        for (line, (name, color)) in LINES.iter().enumerate().rev() {
            let path: Vec<_> =
                points.iter().zip(1..).map(|(point, width)| format!("{:.1},{:.1}", x(width), y(point[line]))).collect();
            svg.push(format!(
                r#"<polyline fill="none" stroke="{color}" stroke-width="1.4" points="{}"/>"#,
                path.join(" ")
            ));
            svg.push(text(60.0 * line as f64, -9.0, "start", color, name));
        }
        svg.push("</g>".into());
    }
    svg.join("\n") + "\n</svg>\n"
}
