//! What is counted and measured, for Prometheus.

use std::sync::Arc;
use std::time::Duration;

use axum::http::{Method, StatusCode};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeLabelSet, EncodeMetric, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::error::{Error, Result};
use crate::instance::Status;
use crate::shard::Shards;

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    route: String,
    method: &'static str,
    status: u16,
}

pub struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    seconds: Family<Labels, Histogram>,
}

impl Metrics {
    pub fn new(shards: &Arc<Shards>) -> Self {
        let requests = Family::default();
        let histogram: fn() -> _ = || Histogram::new(exponential_buckets(0.000_05, 3.0, 14));
        let seconds = Family::new_with_constructor(histogram);
        let mut registry = Registry::default();
        registry.register("coverd_http_requests", "Requests answered", requests.clone());
        registry.register(
            "coverd_http_request_duration_seconds",
            "Time to an answer's headers",
            seconds.clone(),
        );
        registry.register(
            "coverd_commit_duration_seconds",
            "Time to commit a group of writes",
            shards.commit_seconds(),
        );
        registry.register_collector(Box::new(Gauges(shards.clone())));
        Self { registry, requests, seconds }
    }

    /// The current values, as OpenMetrics text.
    pub fn page(&self) -> Result<String> {
        let mut page = String::new();
        text::encode(&mut page, &self.registry).map_err(|_| Error::fault())?;
        Ok(page)
    }

    pub fn observe(&self, route: &str, method: &Method, status: StatusCode, time: Duration) {
        // A client can invent methods, and must not be able to invent series.
        let known = ["GET", "PUT", "POST", "DELETE", "PATCH", "HEAD", "OPTIONS"];
        let method = known.into_iter().find(|known| *known == method).unwrap_or("other");
        let labels = Labels { route: route.into(), method, status: status.as_u16() };
        self.requests.get_or_create(&labels).inc();
        self.seconds.get_or_create(&labels).observe(time.as_secs_f64());
    }
}

/// Read at each scrape, so that a deleted instance leaves no series behind.
struct Gauges(Arc<Shards>);

impl std::fmt::Debug for Gauges {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Gauges")
    }
}

type Reading = fn(&Status) -> Option<f64>;

const INSTANCE_GAUGES: [(&str, &str, Reading); 7] = [
    ("size", "Chosen candidates.", |it| Some(it.summary.size as f64)),
    ("cost", "The cost of the solution.", |it| Some(it.summary.cost)),
    ("lower_bound", "The proven bound on the least cost.", |it| it.summary.lower_bound),
    ("feasible", "1 if every demand can be served.", |it| Some(it.summary.feasible.into())),
    ("revision", "Writes taken.", |it| Some(it.summary.revision as f64)),
    ("points", "Points held.", |it| Some(it.points as f64)),
    ("ranges", "Ranges held.", |it| Some(it.ranges as f64)),
];

impl Collector for Gauges {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> std::fmt::Result {
        let mut gauge =
            |name: &str, help, label, values: &mut dyn Iterator<Item = (String, f64)>| {
                let mut family = encoder.encode_descriptor(name, help, None, MetricType::Gauge)?;
                for (key, value) in values {
                    ConstGauge::new(value).encode(family.encode_family(&[(label, key)])?)?;
                }
                std::fmt::Result::Ok(())
            };
        let depths = self.0.mailbox_depths().enumerate();
        let mut depths = depths.map(|(shard, depth)| (shard.to_string(), depth as f64));
        gauge("coverd_mailbox_depth", "Requests that wait for a shard.", "shard", &mut depths)?;
        let instances = self.0.all();
        for (name, help, read) in INSTANCE_GAUGES {
            let values = instances.iter();
            let mut values =
                values.filter_map(|it| Some((it.key.name.clone(), read(&it.status())?)));
            // Prometheus keeps the label `instance` for the target that it scraped.
            gauge(&format!("coverd_instance_{name}"), help, "name", &mut values)?;
        }
        Ok(())
    }
}
