//! The routes: one file for each resource. A handler runs only once the layers have let its
//! request in, and on the node that holds its instance.

mod catalog;
mod changes;
mod curve;
mod instances;
mod items;
mod links;
mod lists;
mod openapi;
mod optimize;
mod pages;
mod preview;
mod probes;
mod snapshot;
mod uploads;

use std::sync::Arc;

use axum::Router;
use axum::http::{Method, Uri};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use pages::is_page;
pub use probes::is_probe;

use super::app::App;
use super::problem::no_such_route;
use super::tiles::TileSource;
use crate::error::Code;

pub fn all(tiles: Option<TileSource>) -> Router<Arc<App>> {
    let (api, document) = api();
    api.merge(pages::routes(&document, tiles))
        .fallback(async |uri: Uri| no_such_route(uri.path()))
        .method_not_allowed_fallback(async |method: Method| {
            Code::MethodNotAllowed.because(format!(
                "this route does not take {method}; the Allow header says what it takes"
            ))
        })
}

/// One registration gives both a route and its part of the OpenAPI document.
fn api() -> (Router<Arc<App>>, utoipa::openapi::OpenApi) {
    let (router, document) = OpenApiRouter::with_openapi(openapi::base())
        .routes(routes!(catalog::list_instances))
        .routes(routes!(
            instances::create_instance,
            instances::describe_instance,
            instances::configure_instance,
            instances::delete_instance
        ))
        .routes(routes!(instances::read_size))
        .routes(routes!(items::put_item, items::read_item, items::delete_item))
        .routes(routes!(items::apply_batch))
        .routes(routes!(items::read_multiplicity))
        .routes(routes!(uploads::upload_items, lists::list_items))
        .routes(routes!(links::put_link, links::read_link, links::delete_link))
        .routes(routes!(links::upload_links, links::list_links))
        .routes(routes!(preview::preview_items))
        .routes(routes!(preview::preview_links))
        .routes(routes!(lists::list_solution))
        .routes(routes!(lists::list_uncovered))
        .routes(routes!(lists::list_unserved))
        .routes(routes!(lists::list_assignment))
        .routes(routes!(lists::list_certificate))
        .routes(routes!(lists::export_list))
        .routes(routes!(lists::draw_plot))
        .routes(routes!(curve::read_curve))
        .routes(routes!(curve::draw_curve))
        .routes(routes!(optimize::optimize))
        .routes(routes!(changes::read_changes))
        .routes(routes!(snapshot::read_snapshot, snapshot::restore_snapshot))
        .routes(routes!(probes::live))
        .routes(routes!(probes::ready))
        .routes(routes!(probes::read_metrics))
        .split_for_parts();
    (router, openapi::complete(document))
}
