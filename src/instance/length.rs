//! Lengths with units, such as `40km` or `25 miles`. Settings and files share this one parser.

/// The metres in each unit, and its spellings in lower case.
const UNITS: [(f64, &[&str]); 6] = [
    (1.0, &["m", "metre", "metres", "meter", "meters", "metros", "metri", "м", "米"]),
    (
        1000.0,
        &[
            "km",
            "kms",
            "kilometre",
            "kilometres",
            "kilometer",
            "kilometers",
            "kilometro",
            "kilometros",
            "quilometros",
            "chilometri",
            "км",
            "公里",
        ],
    ),
    (
        1609.344,
        &[
            "mi",
            "mile",
            "miles",
            "statute miles",
            "meile",
            "meilen",
            "milla",
            "millas",
            "milhas",
            "miglia",
            "mijl",
        ],
    ),
    // Nobody measures the globe in nanometres.
    (
        1852.0,
        &[
            "nmi",
            "nm",
            "nautical mile",
            "nautical miles",
            "seemeilen",
            "milles marins",
            "millas nauticas",
        ],
    ),
    (0.9144, &["yd", "yds", "yard", "yards"]),
    (0.3048, &["ft", "foot", "feet", "fuß", "pieds", "pies"]),
];

/// How many metres a unit has. It may be short or spelled out, in any case: `km`, `Miles`.
pub fn metres_in(unit: &str) -> Option<f64> {
    let unit = unit.trim().trim_end_matches('.').to_lowercase().replace(['_', '-'], " ");
    let is_it = |spelling: &&str| {
        spelling.split(' ').flat_map(str::chars).eq(unit.split(' ').flat_map(str::chars))
    };
    let known = UNITS.iter().find(|(_, spellings)| spellings.iter().any(is_it));
    known.map(|&(metres, _)| metres)
}

/// The metres in a number followed by a unit. A bare number is no length, and nor is one with a
/// comma, since `1,500 km` has two readings.
pub fn parse_metres(text: &str) -> Option<f64> {
    let (number, unit) = text.split_at(text.rfind(|it: char| it.is_ascii_digit())? + 1);
    let metres = number.trim().parse::<f64>().ok()? * metres_in(unit)?;
    // Fifteen digits drop the product's rounding: 1.1 km is 1100, not 1100.0000000000002.
    format!("{metres:.14e}").parse().ok().filter(|metres: &f64| metres.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_come_out_in_metres() {
        let lengths = [
            ("40km", 40_000.0),
            (" 1.1 KM ", 1100.0),
            ("25 mi", 40_233.6),
            ("1\u{a0}Mile", 1609.344),
            ("2 nautical miles", 3704.0),
            ("1e3m", 1000.0),
            ("100 yards", 91.44),
            (".5 ft.", 0.1524),
        ];
        for (text, metres) in lengths {
            assert_eq!(parse_metres(text), Some(metres), "{text}");
        }
    }

    #[test]
    fn what_is_in_doubt_is_no_length() {
        for text in ["", "40", "km", "1,500 km", "40 min", "4 km2", "1e999 m", "5 ft 3", "NaN m"] {
            assert_eq!(parse_metres(text), None, "{text}");
        }
    }
}
