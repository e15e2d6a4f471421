//! Who may call: bearer tokens, or without them, checks that keep other sites' pages out.

use std::net::{IpAddr, Ipv6Addr};

use axum::extract::Request;
use axum::http::header::{self, AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue};
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowHeaders, AllowMethods, AllowOrigin, CorsLayer};

use super::request_id::REQUEST_ID;
use crate::config::{Access, Secret};
use crate::error::{Code, Result, quoted};
use crate::http::extract::{header_text, route_of};
use crate::http::routes::{is_page, is_probe};

pub struct Guard {
    access: Access,
    on_loopback: bool,
}

impl Guard {
    /// Refuses a configuration that would leave the server open by accident.
    pub fn new(mut access: Access, address: IpAddr) -> Result<Self, String> {
        let on_loopback = address.to_canonical().is_loopback();
        let tokens = [&access.token, &access.read_token].map(|it| it.as_ref().map(|it| &it.0));
        let sendable =
            |token: &String| !token.is_empty() && token.bytes().all(|it| it.is_ascii_graphic());
        let fault = match tokens {
            _ if !tokens.into_iter().flatten().all(sendable) => {
                "a token must be one or more visible ASCII characters, without spaces"
            }
            [None, Some(_)] => "--read-token needs --token too, or nobody could write",
            [Some(token), Some(other)] if token == other => "--read-token must differ from --token",
            [Some(_), _] if access.no_auth => {
                "--no-auth and --token contradict each other; give one"
            }
            [None, _] if !on_loopback && !access.no_auth => {
                "listening beyond loopback needs --token, or --no-auth if the network is trusted"
            }
            _ => "",
        };
        if !fault.is_empty() {
            return Err(fault.into());
        }
        for origin in &mut access.allowed_origins {
            *origin = origin.trim_end_matches('/').to_ascii_lowercase();
            let host =
                origin.split_once("://").and_then(|(_, host)| host.parse::<Authority>().ok());
            if origin != "*" && (host.is_none() || HeaderValue::from_str(origin).is_err()) {
                return Err(format!(
                    "--allow-origin {origin} is not like https://maps.example.com"
                ));
            }
        }
        Ok(Self { access, on_loopback })
    }

    /// Probes and static pages are open to all.
    pub(super) fn check(&self, request: &Request) -> Result<()> {
        let route = route_of(request);
        if is_probe(route) || is_page(route) {
            return Ok(());
        }
        let (writes, headers) = (!request.method().is_safe(), request.headers());
        match &self.access.token {
            Some(token) => self.check_token(token, writes, headers),
            // A page cannot make a browser send a token, so these matter only without one.
            None => {
                self.check_host(headers)?;
                if writes { self.check_origin(headers) } else { Ok(()) }
            }
        }
    }

    pub(super) fn cross_origin(&self) -> Option<CorsLayer> {
        let origins = &self.access.allowed_origins;
        let allowed = match origins.iter().find(|origin| *origin == "*") {
            _ if origins.is_empty() => return None,
            Some(_) => AllowOrigin::any(),
            None => AllowOrigin::list(origins.iter().filter_map(|origin| origin.parse().ok())),
        };
        let layer = CorsLayer::new()
            .allow_origin(allowed)
            .allow_methods(AllowMethods::mirror_request())
            .allow_headers(AllowHeaders::mirror_request())
            .expose_headers([header::ETAG, header::LINK, header::RETRY_AFTER, REQUEST_ID]);
        Some(layer)
    }

    fn check_token(&self, token: &Secret, writes: bool, headers: &HeaderMap) -> Result<()> {
        let given = header_text(headers, AUTHORIZATION).and_then(|value| value.split_once(' '));
        let Some((_, given)) = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        else {
            return Err(Code::Unauthorized.because("send the header Authorization: Bearer TOKEN"));
        };
        let is = |token: &Secret| bool::from(token.0.as_bytes().ct_eq(given.trim().as_bytes()));
        match (is(token), self.access.read_token.as_ref().is_some_and(is)) {
            (true, _) => Ok(()),
            (_, true) if !writes => Ok(()),
            (_, true) => Err(Code::ReadOnlyToken.because("this token can only read")),
            _ => Err(Code::Unauthorized.because("the token is not valid")),
        }
    }

    /// A page can point a name of its own at 127.0.0.1. It cannot do so with an address, or with
    /// a name under `localhost`, which browsers never look up.
    fn check_host(&self, headers: &HeaderMap) -> Result<()> {
        let Some(given) = header_text(headers, HOST).filter(|_| self.on_loopback) else {
            return Ok(());
        };
        let port_start = given.rfind(':').filter(|&colon| !given[colon..].contains(']'));
        let host = &given[..port_start.unwrap_or(given.len())];
        let last_label = host.trim_end_matches('.').rsplit('.').next().unwrap_or_default();
        if host.parse::<IpAddr>().is_ok()
            || host.trim_matches(['[', ']']).parse::<Ipv6Addr>().is_ok()
            || last_label.eq_ignore_ascii_case("localhost")
            || self.access.allowed_hosts.iter().any(|known| known.eq_ignore_ascii_case(host))
        {
            return Ok(());
        }
        Err(Code::UnknownHost.because(format!(
            "the Host {} is not this server's; call it as localhost, or start it with --allow-host \
             or --token",
            quoted(given)
        )))
    }

    /// Any page can send a POST with curl's content type, but the browser says where it is from.
    fn check_origin(&self, headers: &HeaderMap) -> Result<()> {
        let origin = header_text(headers, ORIGIN);
        let is_ours = match (header_text(headers, "sec-fetch-site"), origin) {
            (Some(site), _) => matches!(site, "same-origin" | "none"),
            (None, Some(origin)) => {
                origin.split_once("://").is_some_and(|it| Some(it.1) == header_text(headers, HOST))
            }
            (None, None) => true,
        };
        let allowed = &self.access.allowed_origins;
        if is_ours || allowed.iter().any(|known| known == "*" || Some(known.as_str()) == origin) {
            return Ok(());
        }
        Err(Code::CrossOrigin.because(format!(
            "a page from another origin ({}) may not write; start the server with --allow-origin",
            quoted(origin.unwrap_or("unnamed"))
        )))
    }
}
