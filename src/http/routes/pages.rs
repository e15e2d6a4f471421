//! The pages that need no token: the viewer, the API browser and the OpenAPI document. All of
//! them are in the binary, and none loads anything from elsewhere but the viewer's street tiles.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use axum::routing::get;
use utoipa::openapi::OpenApi;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::http::app::App;
use crate::http::reply;
use crate::http::tiles::TileSource;

const POLICY: &str = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'";

/// The name and content of each file in a folder.
macro_rules! embed {
    ($folder:literal: $($name:literal),*) => {
        [$(($name, include_bytes!(concat!($folder, $name)).as_slice())),*]
    };
}

pub fn is_page(route: &str) -> bool {
    matches!(route, "/" | "/openapi.json")
        || route.starts_with("/docs")
        || route.starts_with("/viewer/")
}

pub fn routes(document: &OpenApi, tiles: Option<TileSource>) -> Router<Arc<App>> {
    let document = Bytes::from(document.to_pretty_json().expect("the document is JSON") + "\n");
    let browser = Config::new(["/openapi.json"]).validator_url("none").use_base_layout();
    let policy = match &tiles {
        Some(tiles) => format!("{POLICY}; img-src 'self' {}", tiles.origin),
        None => POLICY.into(),
    };
    let viewer = embed!("../../viewer/":
        "index.html", "style.css", "icon.svg",
        "api.js", "dom.js", "main.js", "model.js", "names.js", "preferences.js", "words.js",
        "files/card.js", "files/choose.js", "files/fields.js", "files/preview.js",
        "map/camera.js", "map/figure.js", "map/gestures.js", "map/globe.js", "map/ground.js",
        "map/labels.js", "map/layout.js", "map/marks.js", "map/paint.js", "map/palette.js",
        "map/scene.js", "map/stage.js", "map/streets.js", "map/world.json.gz", "map/world.txt",
        "plan/curve.js", "plan/data.js", "plan/edits.js", "plan/finder.js", "plan/goal.js",
        "plan/inspector.js", "plan/listing.js", "plan/placing.js", "plan/plan.css", "plan/plan.js",
        "plan/search.js", "plan/verdict.js",
        "start/empty.js", "start/examples.js", "start/question.js", "start/start.css");
    let examples = embed!("../../../proto-docs/examples/": "towns.csv", "airfields.csv", "flights.csv", "departures.csv");
    let files = viewer.into_iter().chain(examples).map(|(name, it)| (name, Bytes::from_static(it)));
    let tiles = Bytes::from(serde_json::json!(tiles).to_string());
    (files.chain([("map/tiles.json", tiles)]))
        .fold(Router::new(), |router, (name, content)| with_file(router, name, content, &policy))
        .route("/openapi.json", get(async move || reply::typed("application/json", document)))
        .merge(SwaggerUi::new("/docs").config(browser))
}

fn with_file(
    router: Router<Arc<App>>,
    name: &str,
    content: Bytes,
    policy: &str,
) -> Router<Arc<App>> {
    let (content_type, caching) = match name.rsplit('.').next() {
        Some("html") => ("text/html; charset=utf-8", "no-cache"),
        Some("css") => ("text/css; charset=utf-8", "no-cache"),
        Some("js") => ("text/javascript; charset=utf-8", "no-cache"),
        Some("json") => ("application/json", "no-cache"),
        Some("svg") => ("image/svg+xml", "no-cache"),
        Some("csv") => ("text/csv; charset=utf-8", "no-cache"),
        // The world's outlines are large, and old ones do no harm.
        Some("gz") => ("application/gzip", "max-age=604800"),
        _ => ("text/plain; charset=utf-8", "no-cache"),
    };
    let path = if name == "index.html" { "/".into() } else { format!("/viewer/{name}") };
    let headers = [(CONTENT_SECURITY_POLICY, policy.to_owned()), (CACHE_CONTROL, caching.into())];
    router.route(&path, get(async move || (headers, reply::typed(content_type, content))))
}
