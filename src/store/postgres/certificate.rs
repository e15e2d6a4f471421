//! Decides whether a server's certificate is to be trusted.
//!
//! rustls follows the rules of the public web. The recipes in PostgreSQL's manual break three of
//! them, so for authorities that the user has named in a file, and only for those, we also take:
//!
//! - a certificate that is itself in the file, as a self-signed one is;
//! - one of X.509 version 1, through a chain of authorities that have no restrictions;
//! - a host's name in the common name (CN), if the certificate lists no names of that kind.

use std::net::IpAddr;
use std::path::Path;

use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, RootCertStore};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{AnyRef, Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName,
};
use x509_cert::{Certificate, Version};

const REMAKE: &str = "remake it with `openssl req -x509 -new -key server.key -CA root.crt -CAkey \
    root.key -days 365 -subj /CN=HOST -addext subjectAltName=DNS:HOST -addext \
    basicConstraints=CA:FALSE -out server.crt`";
const UNKNOWN_ISSUER: &str =
    "is not signed by a trusted authority; name the file of its root authority in sslrootcert";
const OUT_OF_DATE: &str = "has expired or is not valid yet; renew it, or check the clock";

/// What a server has shown, and what it is judged by.
pub struct Presented<'a> {
    pub certificate: &'a CertificateDer<'a>,
    pub intermediates: &'a [CertificateDer<'a>],
    pub now: UnixTime,
    pub algorithms: &'static [&'static dyn SignatureVerificationAlgorithm],
}

#[derive(Debug)]
pub struct Authorities {
    roots: RootCertStore,
    /// The same, if they are from the user's own file.
    own: Vec<Certificate>,
}

impl Authorities {
    pub fn of_the_system() -> Result<Self, String> {
        Self::new(rustls_native_certs::load_native_certs().certs, Vec::new())
    }

    pub fn in_file(path: &Path) -> Result<Self, String> {
        let certificates: Vec<_> = CertificateDer::pem_file_iter(path)
            .and_then(Iterator::collect)
            .map_err(|error| format!("cannot read sslrootcert {}: {error}", path.display()))?;
        let own = certificates.iter().filter_map(parse).collect();
        Self::new(certificates, own)
    }

    fn new(certificates: Vec<CertificateDer<'_>>, own: Vec<Certificate>) -> Result<Self, String> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates);
        if roots.is_empty() {
            return Err(
                "there is no certificate to verify against; name one with sslrootcert".into()
            );
        }
        Ok(Self { roots, own })
    }

    /// Checks the issuer, and the host's name if one is given. A refusal says what to do.
    pub fn vouch_for(&self, shown: &Presented, host: Option<&ServerName>) -> Result<(), String> {
        self.check_issuer(shown)
            .and_then(|()| host.map_or(Ok(()), |host| self.check_name(shown, host)))
            .map_err(|fault| format!("the server's certificate {fault}"))
    }

    fn check_issuer(&self, shown: &Presented) -> Result<(), String> {
        match parse(shown.certificate) {
            Some(leaf) if self.own.contains(&leaf) => check_dates(&leaf, shown.now),
            Some(leaf) if leaf.tbs_certificate.version == Version::V1 => {
                check_dates(&leaf, shown.now)?;
                self.check_plain_chain(leaf, shown)
            }
            _ => self.check_web_chain(shown),
        }
    }

    fn check_web_chain(&self, shown: &Presented) -> Result<(), String> {
        use CertificateError::{ExpiredContext, NotValidYetContext, UnknownIssuer};
        let &Presented { certificate, intermediates, now, algorithms } = shown;
        let verdict = ParsedCertificate::try_from(certificate).and_then(|leaf| {
            let roots = &self.roots;
            verify_server_cert_signed_by_trust_anchor(&leaf, roots, intermediates, now, algorithms)
        });
        verdict.map_err(|error| match error {
            rustls::Error::InvalidCertificate(UnknownIssuer) => UNKNOWN_ISSUER.into(),
            rustls::Error::InvalidCertificate(
                ExpiredContext { .. } | NotValidYetContext { .. },
            ) => OUT_OF_DATE.into(),
            _ if parse(certificate).is_some_and(|it| is_self_issued(&it)) => {
                "is self-signed, and not among those trusted; name its file in sslrootcert".into()
            }
            other => format!("cannot be checked ({other}); {REMAKE}"),
        })
    }

    /// Climbs from a certificate to one in the file. Each intermediate is used once at most.
    fn check_plain_chain(&self, leaf: Certificate, shown: &Presented) -> Result<(), String> {
        let mut unused: Vec<_> = shown.intermediates.iter().filter_map(parse).collect();
        let mut subject = leaf;
        for depth in 0..=u8::MAX {
            let is_issuer = |issuer: &Certificate| {
                has_signed(issuer, &subject, shown) == Some(true)
                    && check_dates(issuer, shown.now).is_ok()
            };
            let root = self.own.iter().find(|it| is_issuer(it));
            let issuer = match (root, unused.iter().position(is_issuer)) {
                // A root of version 1 has no way to say that it is an authority.
                (Some(root), _)
                    if root.tbs_certificate.version == Version::V1 && is_self_issued(root) =>
                {
                    return Ok(());
                }
                (Some(root), _) => root.clone(),
                (None, Some(place)) => unused.swap_remove(place),
                (None, None) => break,
            };
            if !is_plain_authority(&issuer, depth) {
                return Err(format!(
                    "is of X.509 version 1, and its issuer is restricted or no authority; {REMAKE}"
                ));
            }
            if root.is_some() {
                return Ok(());
            }
            subject = issuer;
        }
        Err(format!("{UNKNOWN_ISSUER}. If you have, that has expired or signs with SHA-1"))
    }

    fn check_name(&self, shown: &Presented, host: &ServerName) -> Result<(), String> {
        let listed = ParsedCertificate::try_from(shown.certificate)
            .and_then(|leaf| verify_server_name(&leaf, host));
        let host = host.to_str();
        let leaf = parse(shown.certificate);
        let by_common_name = || leaf.as_ref().is_some_and(|it| has_common_name(it, &host));
        if listed.is_ok() || (self.may_use_common_names(shown) && by_common_name()) {
            return Ok(());
        }
        Err(format!("is not for the host {host}; connect by a name that it has, or {REMAKE}"))
    }

    /// rustls holds only the listed names to an authority's name constraints.
    fn may_use_common_names(&self, shown: &Presented) -> bool {
        let is_free =
            |it: Certificate| matches!(it.tbs_certificate.get::<NameConstraints>(), Ok(None));
        !self.own.is_empty()
            && self.roots.roots.iter().all(|root| root.name_constraints.is_none())
            && shown.intermediates.iter().all(|it| parse(it).is_some_and(is_free))
    }
}

fn parse(certificate: &CertificateDer) -> Option<Certificate> {
    Certificate::from_der(certificate).ok()
}

pub fn public_key(certificate: &CertificateDer) -> Option<SubjectPublicKeyInfoDer<'static>> {
    key_of(&parse(certificate)?)
}

fn key_of(certificate: &Certificate) -> Option<SubjectPublicKeyInfoDer<'static>> {
    Some(certificate.tbs_certificate.subject_public_key_info.to_der().ok()?.into())
}

pub fn is_signed_with(
    key: &SubjectPublicKeyInfoDer,
    algorithm: &dyn SignatureVerificationAlgorithm,
    message: &[u8],
    signature: &[u8],
) -> bool {
    webpki::RawPublicKeyEntity::try_from(key)
        .is_ok_and(|key| key.verify_signature(algorithm, message, signature).is_ok())
}

fn is_self_issued(certificate: &Certificate) -> bool {
    certificate.tbs_certificate.issuer == certificate.tbs_certificate.subject
}

fn has_signed(issuer: &Certificate, subject: &Certificate, shown: &Presented) -> Option<bool> {
    let content = &subject.tbs_certificate;
    if content.issuer != issuer.tbs_certificate.subject {
        return Some(false);
    }
    let (key, message) = (key_of(issuer)?, content.to_der().ok()?);
    let (named, signature) = (content.signature.to_der().ok()?, subject.signature.as_bytes()?);
    let named = AnyRef::from_der(&named).ok()?.value();
    let mut algorithms = shown.algorithms.iter().filter(|it| *it.signature_alg_id() == *named);
    Some(algorithms.any(|&algorithm| is_signed_with(&key, algorithm, &message, signature)))
}

fn check_dates(certificate: &Certificate, now: UnixTime) -> Result<(), String> {
    let validity = certificate.tbs_certificate.validity;
    let [first, last] =
        [validity.not_before, validity.not_after].map(|it| it.to_unix_duration().as_secs());
    if (first..=last).contains(&now.as_secs()) { Ok(()) } else { Err(OUT_OF_DATE.into()) }
}

/// Whether it may sign with `depth` authorities below it, and has no restriction that we would miss.
fn is_plain_authority(certificate: &Certificate, depth: u8) -> bool {
    let content = &certificate.tbs_certificate;
    let is_authority = matches!(content.get::<BasicConstraints>(), Ok(Some((_, it)))
        if it.ca && it.path_len_constraint.is_none_or(|most| depth <= most));
    let may_sign =
        content.get::<KeyUsage>().is_ok_and(|usage| usage.is_none_or(|it| it.1.key_cert_sign()));
    let is_restricted = content.extensions.iter().flatten().any(|it| match it.extn_id {
        BasicConstraints::OID | KeyUsage::OID => false,
        NameConstraints::OID | ExtendedKeyUsage::OID => true,
        _ => it.critical,
    });
    is_authority && may_sign && !is_restricted
}

/// libpq's rule: the first CN counts unless names of the host's kind are listed, and `*.` stands
/// for one label.
fn has_common_name(certificate: &Certificate, host: &str) -> bool {
    let (content, is_address) = (&certificate.tbs_certificate, host.parse::<IpAddr>().is_ok());
    let Ok(listed) = content.get::<SubjectAltName>() else { return false };
    let is_of_its_kind = |name: &GeneralName| match name {
        GeneralName::DnsName(_) => !is_address,
        GeneralName::IpAddress(_) => is_address,
        _ => false,
    };
    if listed.is_some_and(|(_, names)| names.0.iter().any(is_of_its_kind)) {
        return false;
    }
    let mut attributes = content.subject.0.iter().flat_map(|part| part.0.iter());
    let Some(name) = attributes.find(|it| it.oid == COMMON_NAME) else { return false };
    match (name.value.value(), host.split_once('.')) {
        ([b'*', b'.', domain @ ..], Some((_, rest))) if !is_address => {
            domain.eq_ignore_ascii_case(rest.as_bytes())
        }
        (name, _) => name.eq_ignore_ascii_case(host.as_bytes()),
    }
}
