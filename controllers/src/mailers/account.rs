//! The mails about a user's address and password.

use models::{Mailbox, User};
use skep::prelude::*;
use skep_mail::Mail;

use crate::mail_links::{CONFIRMATION, PASSWORD_RESET};

pub fn confirmation(site: &Site, user: &User, to: &Mailbox) -> Result<Mail> {
    let token = CONFIRMATION.issue(site, to)?;
    Ok(mail("mails/confirmation", user, &to.address)
        .subject("Confirm your email address")
        .with("link", site.absolute_url_for("confirmation.get", &[("token", &token)])?))
}

pub fn password_reset(site: &Site, user: &User, to: &Mailbox) -> Result<Mail> {
    let token = PASSWORD_RESET.issue(site, to)?;
    Ok(mail("mails/password_reset", user, &to.address)
        .subject("Reset your password")
        .with("link", site.absolute_url_for("password_reset.get_reset", &[("token", &token)])?))
}

/// Tells the `old` address that it is being replaced, or with `None` removed.
pub fn address_change(user: &User, old: &str, new: Option<&str>) -> Mail {
    mail("mails/address_change", user, old)
        .subject("Your email address is changing")
        .with("new", new)
}

fn mail(view: &'static str, user: &User, address: &str) -> Mail {
    Mail::new(view).to(address).with("username", &user.username)
}
