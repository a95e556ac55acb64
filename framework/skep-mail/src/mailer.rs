//! The part, and its choice of where mail goes.

use skep::{App, BoxError, Part, Result, Service, Site, Startup};
use skep_jobs::Jobs;

use crate::delivery::Deliver;
use crate::outbox::Outbox;
use crate::settings::{self, Settings};
use crate::smtp::Server;
use crate::{Mailbox, command, page};

/// The part that sends mail. The app also needs the part `skep_jobs::Jobs`.
///
/// ```
/// let app = skep::App::new().part(skep_jobs::Jobs::new()).part(skep_mail::Mailer);
/// ```
///
/// Start-up fails if `mail_url` or `mail_from` is malformed, or if only the first is set.
#[derive(Debug, Clone, Copy)]
pub struct Mailer;

impl Part for Mailer {
    const NAME: &str = "mail";

    fn add_to(self, app: App) -> App {
        let app = Jobs::new().job::<Deliver>().queue("mail", 2).contribute_to(app);
        settings::add_to(app)
            .views(skep::embed!("views"))
            .on_start("mail", open)
            .admin_page(page::page())
            .commands(command::run)
    }
}

/// Whether mail has somewhere to go. It has not when `mail_url` is unset outside dev mode and tests.
///
/// ```
/// # use skep::prelude::*;
/// async fn contact(site: Site) -> View {
///     View::new("contact.html").with("shows_form", skep_mail::can_send(&site))
/// }
/// ```
pub fn can_send(site: &Site) -> bool {
    PostOffice::of(site).is_ok_and(|office| !matches!(office.route, Route::Nowhere))
}

pub(crate) struct PostOffice {
    pub(crate) route: Route,
    pub(crate) sender: Mailbox,
}

pub(crate) enum Route {
    Smtp(Server),
    Kept(Outbox),
    Nowhere,
}

impl PostOffice {
    pub(crate) fn of(site: &Site) -> Result<Service<Self>> {
        let missing = "the app cannot send mail; add `.part(skep_mail::Mailer)` to it";
        site.service().map_err(|_| skep::Error::internal(missing))
    }
}

async fn open(startup: &mut Startup) -> Result<(), BoxError> {
    let config = startup.config();
    let settings: Settings = config.read()?;
    let of_url = |fault| format!("mail_url: {fault}");
    let route = match settings.server(config).map_err(of_url)? {
        _ if startup.is_test() => Route::Kept(Outbox::Memory(Default::default())),
        Some(server) => {
            server.check_ca_file().map_err(of_url)?;
            Route::Smtp(server)
        }
        None if config.is_dev() => Route::Kept(Outbox::Folder(config.root.join("data/mail"))),
        None => Route::Nowhere,
    };
    let sender = settings.sender().map_err(|fault| format!("mail_from: {fault}"))?;
    // Only a mail that is kept can lack a real sender.
    let sender = sender.unwrap_or_else(|| (&config.app_name, "noreply@localhost").into());
    startup.provide(PostOffice { route, sender });
    Ok(())
}
