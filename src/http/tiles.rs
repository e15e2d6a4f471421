//! Where the viewer may get street tiles. The browser fetches them; the server never does.

use axum::http::Uri;
use serde::Serialize;

use crate::config::MapTiles;

const OPENSTREETMAP: &str = "tile.openstreetmap.org";

/// A tile server, as the viewer is told of it.
#[derive(Debug, Serialize)]
pub struct TileSource {
    url: String,
    host: String,
    credit: String,
    credit_url: Option<&'static str>,
    /// Whether tiles are shown without asking the user.
    on: bool,
    /// The one foreign origin from which the page's policy lets it load pictures.
    #[serde(skip)]
    pub origin: String,
}

impl TileSource {
    /// `None` where tiles are forbidden.
    pub fn of(tiles: MapTiles) -> Result<Option<Self>, String> {
        match tiles {
            MapTiles::Never => Ok(None),
            MapTiles::From { url, credit } => Self::new(url, credit, true).map(Some),
            MapTiles::OnRequest => {
                let url = format!("https://{OPENSTREETMAP}/{{z}}/{{x}}/{{y}}.png");
                Self::new(url, None, false).map(Some)
            }
        }
    }

    fn new(url: String, credit: Option<String>, on: bool) -> Result<Self, String> {
        let (scheme, authority) = origin_of(&url).ok_or_else(|| {
            format!(
                "--map-tiles {url} is not like https://tiles.example.com/{{z}}/{{x}}/{{y}}.png, \
                 with one host and these three placeholders"
            )
        })?;
        let is_openstreetmap = authority.ends_with(OPENSTREETMAP);
        let usual = match is_openstreetmap {
            true => "© OpenStreetMap contributors".into(),
            false => format!("Streets: {authority}"),
        };
        Ok(Self {
            origin: format!("{scheme}://{authority}"),
            host: authority,
            credit: credit.unwrap_or(usual),
            credit_url: is_openstreetmap.then_some("https://www.openstreetmap.org/copyright"),
            url,
            on,
        })
    }
}

/// The scheme and authority of a template, if a content security policy can name them.
fn origin_of(template: &str) -> Option<(String, String)> {
    let mut url = template.to_owned();
    for placeholder in ["{z}", "{x}", "{y}"] {
        url = url.contains(placeholder).then(|| url.replace(placeholder, "0"))?;
    }
    let uri: Uri = url.parse().ok().filter(|_| !url.contains('{'))?;
    let (scheme, authority) = (uri.scheme_str()?, uri.authority()?.as_str());
    let is_plain = authority.chars().all(|it| it.is_ascii_alphanumeric() || ".-:".contains(it));
    (matches!(scheme, "http" | "https") && is_plain && template.contains(authority))
        .then(|| (scheme.into(), authority.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_template_needs_one_plain_host_and_all_placeholders() {
        let origin = origin_of("http://tiles.example.com:8080/{z}/{y}/{x}?key=a");
        assert_eq!(origin, Some(("http".into(), "tiles.example.com:8080".into())));
        for template in [
            "https://tiles.example.com/{z}/{x}.png",
            "https://{s}.example.com/{z}/{x}/{y}.png",
            "https://a{x}.example.com/{z}/{x}/{y}.png",
            "https://user:word@example.com/{z}/{x}/{y}.png",
            "https://example.com;script-src/{z}/{x}/{y}.png",
            "ftp://example.com/{z}/{x}/{y}.png",
            "/tiles/{z}/{x}/{y}.png",
        ] {
            assert_eq!(origin_of(template), None, "{template}");
        }
    }
}
