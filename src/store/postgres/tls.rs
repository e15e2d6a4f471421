//! What libpq's `sslmode` and `sslrootcert` ask of a connection, in rustls's terms.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, SignatureScheme};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::certificate::{Authorities, Presented, is_signed_with, public_key};
use crate::error::quoted;

pub struct TlsOptions {
    pub mode: Option<String>,
    /// A file of authorities, or `system`.
    pub root: Option<String>,
    pub root_is_in_url: bool,
    /// libpq's default file of authorities, if it exists.
    pub home_root: Option<PathBuf>,
}

pub struct Tls {
    pub mode: SslMode,
    pub connector: MakeRustlsConnect,
}

impl Tls {
    pub fn new(options: TlsOptions) -> Result<Self, String> {
        let TlsOptions { mode, root, root_is_in_url, home_root } = options;
        let root = root.as_deref();
        let default = if root == Some("system") { "verify-full" } else { "prefer" };
        let mode = mode.as_deref().unwrap_or(default);
        let trusted = match (mode, root) {
            ("disable", _) | ("allow" | "prefer" | "require", None) => Vec::new(),
            ("verify-full", Some("system")) => vec![Authorities::of_the_system()?],
            ("verify-full", None) => match home_root.map(|file| Authorities::in_file(&file)) {
                Some(Ok(own)) => [own].into_iter().chain(Authorities::of_the_system()).collect(),
                _ => vec![Authorities::of_the_system()?],
            },
            ("allow" | "prefer" | "require" | "verify-ca", Some("system")) => {
                return Err(format!("sslmode={mode} with sslrootcert=system {PROVES_NOTHING}"));
            }
            ("verify-ca", None) => match home_root {
                Some(file) => vec![Authorities::in_file(&file)?],
                None => return Err(format!("sslmode={mode} without sslrootcert {PROVES_NOTHING}")),
            },
            ("require" | "verify-ca" | "verify-full", Some(file)) => {
                vec![Authorities::in_file(file.as_ref())?]
            }
            ("allow" | "prefer", Some(_)) => {
                let fault = format!("sslmode={mode} checks no certificate; use verify-full");
                if root_is_in_url {
                    return Err(format!("sslrootcert is given, but {fault}"));
                }
                tracing::warn!("PGSSLROOTCERT is set, but {fault}");
                Vec::new()
            }
            (other, _) => {
                return Err(format!(
                    "sslmode (or PGSSLMODE) {} is not one of disable, allow, prefer, require, \
                     verify-ca and verify-full",
                    quoted(other)
                ));
            }
        };
        let connector = MakeRustlsConnect::new(client_config(trusted, mode == "verify-full"));
        let mode = match mode {
            "disable" => SslMode::Disable,
            "allow" | "prefer" => SslMode::Prefer,
            _ => SslMode::Require,
        };
        Ok(Self { mode, connector })
    }
}

const PROVES_NOTHING: &str = "proves nothing, since anyone can get a certificate from the \
    system's authorities; use sslmode=verify-full, or name your own authority's file in sslrootcert";

fn client_config(trusted: Vec<Authorities>, checks_name: bool) -> ClientConfig {
    #[allow(deprecated, reason = "it lacks post-quantum key exchange, but builds with cc alone")]
    let provider = Arc::new(crypto::ring::default_provider());
    let algorithms = provider.signature_verification_algorithms;
    ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .expect("ring has ciphers for the default versions")
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier { trusted, checks_name, algorithms }))
        .with_no_client_auth()
}

/// In every mode, the server must prove that it holds the key of the certificate that it shows.
#[derive(Debug)]
struct Verifier {
    /// One of these must vouch for the certificate, unless there are none.
    trusted: Vec<Authorities>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let presented =
            Presented { certificate, intermediates, now, algorithms: self.algorithms.all };
        let mut first_fault = None;
        for authorities in &self.trusted {
            match authorities.vouch_for(&presented, self.checks_name.then_some(name)) {
                Ok(()) => return Ok(ServerCertVerified::assertion()),
                Err(fault) => _ = first_fault.get_or_insert(fault),
            }
        }
        match first_fault {
            Some(fault) => Err(rustls::Error::General(fault)),
            None => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        if ParsedCertificate::try_from(certificate).is_ok() {
            return crypto::verify_tls12_signature(
                message,
                certificate,
                signature,
                &self.algorithms,
            );
        }
        // rustls reads no certificate of version 1, and takes a bare key only in TLS 1.3.
        let key = public_key(certificate).ok_or(CertificateError::BadEncoding)?;
        let scheme = self.algorithms.mapping.iter().find(|it| it.0 == signature.scheme);
        let mut algorithms = scheme.into_iter().flat_map(|it| it.1);
        if algorithms.any(|&it| is_signed_with(&key, it, message, signature.signature())) {
            return Ok(HandshakeSignatureValid::assertion());
        }
        Err(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let algorithms = &self.algorithms;
        match public_key(certificate) {
            Some(key) => {
                crypto::verify_tls13_signature_with_raw_key(message, &key, signature, algorithms)
            }
            None => crypto::verify_tls13_signature(message, certificate, signature, algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
