//! The curve: what each of several budgets can serve. It is a search, but changes nothing.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::{CACHE_CONTROL, VARY};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::lists::preferred;
use super::optimize::{CancelOnDrop, time_allowed};
use crate::error::{Code, Result, quoted};
use crate::formats::list::Format;
use crate::formats::{curve, plot};
use crate::http::app::{App, Shared, blocking};
use crate::http::extract::{InstancePath, Path, Query};
use crate::http::reply;
use crate::instance::settings::check_budget;
use crate::instance::{CurveSearch, Instance, Tradeoff};
use crate::shard::{Published, Reach};

const MAX_BUDGETS: usize = 200;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CurveQuery {
    /// Up to 200, between commas. By default, about 20 round steps up to the full cover.
    #[param(example = "5,10,20")]
    budgets: Option<String>,
    /// How long to search, for all budgets together; 5 by default.
    #[param(exclusive_minimum = 0, maximum = 300, example = 1)]
    seconds: Option<f64>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FormatQuery {
    /// By default the one that `Accept` prefers, or else JSON.
    #[param(inline)]
    format: Option<CurveFormat>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum CurveFormat {
    Json,
    Csv,
}

/// Find what each budget can serve
///
/// It changes nothing, whatever the instance's own goal is, and counts as an `optimize` run. Served
/// weight never falls as the budget rises. A budget below the cost of the pins gets 409.
#[utoipa::path(get, path = "/v1/instances/{name}/curve", tag = "Reads",
    params(InstancePath, CurveQuery, FormatQuery),
    responses((status = OK, description = "The curve.",
        content((Tradeoff = "application/json"), (str = "text/csv")))))]
pub async fn read_curve(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    Query(query): Query<CurveQuery>,
    Query(FormatQuery { format }): Query<FormatQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let (instance, found) = search(&app, &path.name, query).await?;
    let is_csv = format.map_or(preferred(&headers) == Format::Csv, |it| it == CurveFormat::Csv);
    let body = if is_csv {
        reply::typed(Format::Csv.content_type(), curve::csv(&found))
    } else {
        reply::json(&found)
    };
    let response = reply::tagged(&instance, found.revision, body);
    Ok(([(VARY, "accept"), (CACHE_CONTROL, "no-store")], response).into_response())
}

/// Draw the curve
#[utoipa::path(get, path = "/v1/instances/{name}/curve.svg", tag = "Reads", params(InstancePath, CurveQuery),
    responses((status = OK, description = "The picture.", body = str, content_type = "image/svg+xml")))]
pub async fn draw_curve(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    Query(query): Query<CurveQuery>,
) -> Result<Response> {
    let (instance, found) = search(&app, &path.name, query).await?;
    let picture = reply::picture(plot::curve::draw(&found, &path.name));
    Ok(reply::tagged(&instance, found.revision, picture))
}

async fn search(app: &App, name: &str, query: CurveQuery) -> Result<(Arc<Published>, Tradeoff)> {
    let deadline = Instant::now() + time_allowed(query.seconds)?;
    let budgets = query.budgets.as_deref().map(parse_budgets).transpose()?;
    let run = app.optimize_runs.take(1)?;
    let copy = |instance: &Instance| CurveSearch::new(instance, budgets);
    let (instance, search) = app.shards.read(name, Reach::Whole, copy).await?;

    let guard = CancelOnDrop::share_of_cores(app, deadline);
    let allowance = guard.0.clone();
    let mut work = std::pin::pin!(blocking(move || {
        let _held_to_the_end = run;
        Ok(search.run(&allowance))
    }));
    let found = match app.stopping.run_until_cancelled(&mut work).await {
        Some(found) => found,
        // The server is stopping, so the answer is what has been found so far.
        None => {
            drop(guard);
            work.await
        }
    };
    Ok((instance, found?))
}

fn parse_budgets(list: &str) -> Result<Vec<f64>> {
    let invalid = |detail: String| Code::InvalidParameter.because(detail).at("?budgets=");
    if list.split(',').count() > MAX_BUDGETS {
        return Err(invalid(format!("a curve has at most {MAX_BUDGETS} budgets")));
    }
    let mut budgets = Vec::new();
    for text in list.split(',') {
        let Ok(budget) = text.trim().parse::<f64>() else {
            return Err(invalid(format!(
                "{} is not a number; write them as 5,10,20",
                quoted(text)
            )));
        };
        check_budget(budget).map_err(invalid)?;
        budgets.push(budget + 0.0);
    }
    Ok(budgets)
}
