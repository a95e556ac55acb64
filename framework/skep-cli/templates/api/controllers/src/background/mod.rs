//! Work that runs in the background. The admin port's `/jobs` shows it.

use skep_jobs::Jobs;

/// Every job that the workers can run.
pub fn all() -> Jobs {
    Jobs::new()
}
