//! The admin port's `/mail`, which shows what dev mode kept.

use serde_json::{Value, json};
use skep::config::Config;
use skep::{AdminPage, Params, Result, Site};

use crate::links::pieces;
use crate::mailer::{PostOffice, Route};

pub(crate) fn page() -> AdminPage {
    AdminPage::new("mail", "Mail", "mail/admin.html", load).in_dev_only()
}

/// Where a developer finds a mail that was kept.
pub(crate) fn address(config: &Config) -> String {
    match (config.admin_addr.as_str(), config.admin_port) {
        _ if !config.enable_admin => "the folder data/mail".into(),
        (_, 0) => "/mail on the admin port".into(),
        ("" | "0.0.0.0" | "::", port) => format!("http://localhost:{port}/mail"),
        (host, port) if host.contains(':') => format!("http://[{host}]:{port}/mail"),
        (host, port) => format!("http://{host}:{port}/mail"),
    }
}

async fn load(site: Site, query: Params) -> Result<Value> {
    let office = PostOffice::of(&site)?;
    let Route::Kept(outbox) = &office.route else {
        return Ok(json!({ "mails": [], "is_kept": false, "open": null }));
    };
    let mails = outbox.previews();
    let wanted = query.get("id");
    let open = mails.iter().enumerate().find(|(_, mail)| wanted.is_none_or(|id| id == mail.id));
    let open = open.map(|(index, mail)| {
        let lines: Vec<_> = mail.text.iter().flat_map(|text| text.lines()).map(pieces).collect();
        json!({ "index": index, "lines": lines })
    });
    Ok(json!({ "mails": mails, "is_kept": true, "open": open }))
}
