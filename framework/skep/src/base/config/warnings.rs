//! Finds keys that are probably not doing what their author thinks.

use skep_conf::normalise;

use super::file::Line;
use super::layers::{USUAL_MODES, Values};
use super::{Fault, spelled_as};

/// beego's keys that change nothing here, with what to do instead.
const WITHOUT_EFFECT: &[(&str, &str)] = &[
    ("CopyRequestBody", "an action can always read the body"),
    ("RecoverPanic", "a panic always gives the 500 page"),
    ("EnableErrorsShow EnableErrorsRender", "errors show their details in dev only"),
    ("ServerName", "no Server header is sent"),
    ("Graceful", "SIGHUP always does a hot update"),
    ("EnableHTTP", "the site has one port, which speaks HTTPS when enable_https is on"),
    ("HTTPSAddr ListenTCP4", "set http_addr"),
    ("AutoTLS Domains TLSCacheDir", "set https_cert_file and https_key_file"),
    ("EnableMutualHTTPS TrustCaFile ClientAuth", "let a proxy check client certificates"),
    ("EnableStdIo", "enable_fcgi listens on http_port or unix_socket"),
    ("EnableDocs CommentRouterPath", "routes and their documentation come from the code"),
    ("FlashName FlashSeparator FlashSeperator", "the flash cookie follows session_name"),
    ("DirectoryIndex", "folders are never listed"),
    ("StaticExtensionsToGzip", "every compressible type is gzipped; see enable_gzip"),
    ("GzipMinLength GzipCompressLevel IncludedMethods", "see enable_gzip"),
    ("StaticCacheFileSize StaticCacheFileNum", "the static file cache has a fixed size"),
    ("TemplateLeft TemplateRight", "views use Tera's delimiters"),
    ("XSRFKey SessionHashKey SessionHashFunc", "set secret_key"),
    ("XSRFExpire", "an XSRF token changes at sign-in"),
    ("SessionSavePath", "set session_provider_config"),
    ("SessionCookieLifeTime", "set session_max_age"),
    (
        "SessionAutoSetCookie SessionDomain SessionDisableHTTPOnly SessionCookieSameSite SessionIDPrefix",
        "the session cookie is always host-only, HttpOnly and SameSite=Lax",
    ),
    (
        "SessionEnableSidInHTTPHeader SessionNameInHTTPHeader SessionEnableSidInURLQuery",
        "a session's id travels only in its cookie",
    ),
    ("AccessLogsFormat", "set log_format"),
    ("EnableStaticLogs", "access_logs covers static files too"),
    ("FileLineNum LogOutputs Outputs", "see log_console, log_dir and log_format"),
];

pub(super) fn find(
    lines: &[Line],
    values: &Values,
    known: &[&str],
    app_keys: &[&str],
) -> Vec<Fault> {
    let mode = normalise(&values.run_mode);
    let is_mode = |section: &str| section == mode || USUAL_MODES.contains(&section);
    let mut warnings = Vec::new();

    for line in lines {
        let section = normalise(&line.section);
        let problem = if section.is_empty() {
            doubt(&line.key, known, app_keys)
        } else if !is_mode(&section) {
            stray_setting(line, known, app_keys)
        } else if normalise(&line.key) == "runmode" {
            Some("has no effect inside a section; move it to the top of the file".into())
        } else {
            doubt(&line.key, known, app_keys)
        };
        warnings.extend(problem.map(|problem| warning(&line.place, &line.key, &problem)));
    }
    for value in values.section("").filter(|value| !value.in_file) {
        let problem = doubt(&value.name, known, app_keys);
        warnings.extend(problem.map(|problem| warning(&value.place, &value.name, &problem)));
    }
    if let Some(value) = values.get_filled("time_zone").filter(|_| !known.contains(&"time_zone")) {
        let problem = "is a field of the app's own settings, so pages and forms stay in UTC; \
                       remove or rename that field to have them use this zone";
        warnings.push(warning(&value.place, &value.name, problem));
    }
    if let Some(value) = values.get_filled("language").filter(|_| !known.contains(&"language")) {
        let problem = "is a field of the app's own settings, so the site's language stays English; \
                       remove or rename that field to have the site use this one";
        warnings.push(warning(&value.place, &value.name, problem));
    }
    warnings
}

fn warning(place: &str, key: &str, problem: &str) -> Fault {
    Fault { setting: key.to_owned(), message: format!("{place}: {key} {problem}") }
}

/// A run mode that nothing else in the settings knows of.
pub(super) fn odd_mode(lines: &[Line], values: &Values) -> Option<Fault> {
    let mode = normalise(&values.run_mode);
    let has_section = lines.iter().any(|line| normalise(&line.section) == mode);
    let value =
        values.get_filled("run_mode").filter(|_| !has_section && !USUAL_MODES.contains(&&*mode))?;
    let message = format!(
        "{}: the run mode {} has no section and behaves as prod, which listens on all \
         interfaces; did you mean dev or prod?",
        value.place, values.run_mode
    );
    Some(Fault { setting: "run_mode".into(), message })
}

fn doubt(key: &str, known: &[&str], app_keys: &[&str]) -> Option<String> {
    if spelled_as(known, key).or(spelled_as(app_keys, key)).is_some() {
        return None;
    }
    let key = normalise(key);
    let lists_key = |names: &str| names.split(' ').any(|name| name.eq_ignore_ascii_case(&key));
    if let Some((_, advice)) = WITHOUT_EFFECT.iter().find(|(names, _)| lists_key(names)) {
        return Some(format!("is a beego key that has no effect here: {advice}"));
    }
    let meant = nearest(&key, known.iter().chain(app_keys).copied())?;
    Some(format!("is not a known key; did you mean {meant}?"))
}

/// A framework key under a section such as `[prdo]`, which is a slip of the finger from a mode.
fn stray_setting(line: &Line, known: &[&str], app_keys: &[&str]) -> Option<String> {
    spelled_as(known, &line.key).filter(|_| spelled_as(app_keys, &line.section).is_none())?;
    let meant = nearest(&normalise(&line.section), USUAL_MODES.into_iter())?;
    Some(format!("is in the section [{}]; did you mean [{meant}]?", line.section))
}

/// The name that is one slip away, or two for a long one. More would catch the app's own keys.
fn nearest<'a>(key: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = if key.len() >= 12 { 2 } else { 1 };
    names
        .filter(|name| key.len() <= name.len() + allowed)
        .map(|name| (strsim::osa_distance(key, &normalise(name)), name))
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, name)| name)
}
