//! Health checks: the built-in ones and the app's own, in parallel, each with a time limit.

use std::time::Duration;

use futures_util::future::join_all;
use serde::Serialize;

use crate::Site;
use crate::base::job::Job;
use crate::orm::quietly;

pub(crate) const TIME_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct HealthCheck(pub(crate) String, pub(crate) Job);

#[derive(Serialize)]
pub(crate) struct Finding {
    name: String,
    pub(crate) ok: bool,
    message: String,
}

pub(crate) async fn check_all(site: &Site) -> Vec<Finding> {
    let built_in = [
        HealthCheck(
            "database".into(),
            Job::new(async |site: Site| Ok(quietly(site.db().ping_writable()).await?)),
        ),
        HealthCheck(
            "session_store".into(),
            Job::new(async |site: Site| site.sessions().ping().await),
        ),
        HealthCheck("cache".into(), Job::new(async |site: Site| site.cache().ping().await)),
    ];
    let check = async |HealthCheck(name, job)| {
        let outcome = tokio::time::timeout(TIME_LIMIT, job.run(site)).await;
        let outcome = outcome.unwrap_or_else(|_| Err(format!("no answer within {TIME_LIMIT:?}")));
        Finding { name, ok: outcome.is_ok(), message: outcome.err().unwrap_or_else(|| "ok".into()) }
    };
    join_all(
        built_in.into_iter().chain(site.system::<Vec<HealthCheck>>().iter().cloned()).map(check),
    )
    .await
}
