//! The pages that need no token: the viewer, the API browser and the OpenAPI document. All of
//! them are in the binary, and none loads anything from elsewhere.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use axum::routing::get;
use utoipa::openapi::OpenApi;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::http::app::App;
use crate::http::reply;

const POLICY: &str = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'";

/// The name and content of each file in a folder.
macro_rules! embed {
    ($folder:literal: $($name:literal),*) => {
        [$(($name, include_str!(concat!($folder, $name)))),*]
    };
}

pub fn is_page(route: &str) -> bool {
    matches!(route, "/" | "/openapi.json")
        || route.starts_with("/docs")
        || route.starts_with("/viewer/")
}

pub fn routes(document: &OpenApi) -> Router<Arc<App>> {
    let document = Bytes::from(document.to_pretty_json().expect("the document is JSON") + "\n");
    let browser = Config::new(["/openapi.json"]).validator_url("none").use_base_layout();
    let viewer = embed!("../../viewer/": "index.html", "style.css", "icon.svg", "api.js", "camera.js", "dom.js",
        "examples.js", "files.js", "main.js", "model.js", "paint.js", "panel.js", "shapes.js", "stage.js");
    let examples = embed!("../../../proto-docs/examples/": "towns.csv", "airfields.csv", "flights.csv", "departures.csv");
    (viewer.into_iter().chain(examples))
        .fold(Router::new(), with_file)
        .route("/openapi.json", get(async move || reply::typed("application/json", document)))
        .merge(SwaggerUi::new("/docs").config(browser))
}

fn with_file(router: Router<Arc<App>>, (name, content): (&str, &'static str)) -> Router<Arc<App>> {
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/csv; charset=utf-8",
    };
    let path = if name == "index.html" { "/".into() } else { format!("/viewer/{name}") };
    let headers = [(CONTENT_SECURITY_POLICY, POLICY), (CACHE_CONTROL, "no-cache")];
    router.route(&path, get(async move || (headers, reply::typed(content_type, content))))
}
