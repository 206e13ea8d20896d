//! Parameter values as hosts show them and as users type them.

use super::Effort;
use crate::host::Plugin;
use crate::suite::Product;

/// Every shown value can be typed back in, usual spellings work, and nonsense does no harm.
pub fn parameter_text(product: Product, effort: Effort) {
    let mut plugin = Plugin::checked(product);
    let points = effort.pick(100, 10_000);
    for name in plugin
        .parameters()
        .to_vec()
        .iter()
        .map(|parameter| &parameter.name)
    {
        for point in 0..=points {
            let text = plugin.to_text(name, f64::from(point) / f64::from(points));
            let read_back = plugin
                .parse(name, &text)
                .map(|value| plugin.to_text(name, value));
            assert_eq!(read_back.as_ref(), Some(&text), "{name}");
        }
        let middle = plugin.to_text(name, 0.5);
        for (unit, typed, plain) in [
            ("Hz", "1,5 kHz", "1500"),
            ("dB", "-6db", "-6"),
            ("%", " 50% ", "50"),
        ] {
            if middle.ends_with(unit) && !middle.starts_with(char::is_alphabetic) {
                let expected = plugin
                    .parse(name, plain)
                    .expect("a plain number is accepted");
                assert_eq!(
                    plugin.parse(name, typed),
                    Some(expected),
                    "{name} typed as {typed:?}"
                );
            }
        }
        for nonsense in [
            "",
            "nan",
            "inf",
            "-inf",
            "1e999",
            "-99999999999",
            "é€",
            "--",
            "1,2,3",
            "C#-",
        ] {
            let value = plugin.parse(name, nonsense).unwrap_or(0.0);
            assert!(
                (0.0..=1.0).contains(&value),
                "{name} reads {nonsense:?} as {value}"
            );
        }
    }
}
