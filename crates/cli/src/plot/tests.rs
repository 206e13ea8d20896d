use velvet_dsp::random::Random;

use super::*;

const RATE_HZ: u32 = 44_100;

fn chart(label: &str, points: Vec<(f32, f32)>) -> Panel {
    let lower = points.iter().map(|&(x, y)| (x, y - 3.0));
    let lines = vec![
        Line::new("Model", lower).dashed().colour(1),
        Line::new(label, points).colour(0),
    ];
    let (x, y) = (Axis::frequency(), Axis::linear("Level (dB)"));
    Panel::lines(label, Lines { x, y, lines })
}

fn figure(text: &str, samples: &[f32]) -> Figure {
    let slope = (0..26).map(|band| (50.0 * (band as f32 / 3.0).exp2(), -(band as f32)));
    Figure::new(text)
        .row([
            Panel::waveform(text, samples, RATE_HZ),
            Panel::spectrogram(text, samples, RATE_HZ),
        ])
        .row([chart(text, slope.collect())])
}

#[test]
fn the_extension_chooses_the_format() {
    let folder = tempfile::tempdir().unwrap();
    let figure = figure("Noise", &Random::new(1).noise(9_000));
    let saved = |name: &str| {
        let path = path(folder.path().join(name).to_str().unwrap()).unwrap();
        figure.save(&path).unwrap();
        std::fs::read(path).unwrap()
    };
    assert!(saved("a.SVG").starts_with(b"<svg"));
    let picture = image::load_from_memory(&saved("a.png")).unwrap().to_rgb8();
    assert_eq!(picture.dimensions(), figure.size());
    let heading = picture.rows().take(TITLE_HEIGHT as usize).flatten();
    assert!(heading.filter(|pixel| pixel.0[0] < 128).count() > 50);
    assert!(path("a.jpg").is_err() && path("png").is_err());
}

#[test]
fn a_users_text_stays_text() {
    let svg = figure("<b>Sää & \"co\"</b>\u{1b}", &[0.5]).svg().unwrap();
    let escaped = "&lt;b&gt;Sää &amp; &quot;co&quot;&lt;/b&gt;\\u{1b}";
    assert_eq!(svg.matches(escaped).count(), 5);
    assert!(!svg.contains("<b>") && !svg.contains('\u{1b}'));
}

#[test]
fn nothing_and_nonsense_can_be_drawn() {
    let nonsense = vec![
        (0.0, 1.0),
        (f32::NAN, 2.0),
        (5.0, f32::INFINITY),
        (7.0, 3.0),
    ];
    let figure = figure("", &[]).row([chart("a", Vec::new()), chart("b", nonsense)]);
    let svg = figure.svg().unwrap();
    assert!(!svg.contains(">\nNaN") && !svg.contains(">\ninf"));
    assert_eq!(svg.matches("Level (dB)").count(), 3);
}
