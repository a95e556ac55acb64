//! Work that runs in the background. The admin port's `/jobs` shows it.

mod send_confirmation;
mod send_password_reset;

pub use send_confirmation::SendConfirmation;
pub use send_password_reset::SendPasswordReset;
use skep_jobs::Jobs;

/// Every job that the workers can run.
pub fn all() -> Jobs {
    Jobs::new().job::<SendConfirmation>().job::<SendPasswordReset>()
}
