//! Mistakes that stop start-up, and jobs from other parts.

use skep::orm::Engine;
use skep::prelude::*;
use skep_jobs::testing::RunJobs;
use skep_jobs::{Job, Jobs};

use crate::support::*;

#[skep::test]
async fn jobs_are_contributed_before_or_after_the_part() {
    let app = Jobs::new().job::<Do>().contribute_to(App::new()).part(Jobs::new());
    let app = builder(Jobs::new().job::<Report>().contribute_to(app)).start().await;
    note("before").enqueue(app.db()).await.unwrap();
    Report(note("after")).enqueue(app.db()).await.unwrap();
    app.run_jobs().await;
    assert_eq!(diary(&app), ["before", "after"]);
}

#[skep::test]
async fn contributed_jobs_need_the_part() {
    let app = Jobs::new().job::<Do>().contribute_to(App::new());
    let error = builder(app).try_start().await.unwrap_err();
    assert!(error.contains("Add `.part(skep_jobs::Jobs::new())`"), "{error}");
}

#[skep::test]
async fn two_types_cannot_share_a_name() {
    let app = App::new().part(Jobs::new().job::<Do>().job::<Foreign<true>>());
    let error = builder(app).try_start().await.unwrap_err();
    assert!(error.contains("have the same NAME, `do`"), "{error}");
}

#[skep::test]
async fn a_setting_that_cannot_be_honoured_is_refused() {
    for (key, value, cause) in [
        ("jobs_lease", "10ms", "use 1s or more"),
        ("jobs_queues", "default:1, report:2", "only default, reports"),
        ("jobs_queues", "default:1; default:2", "twice"),
        ("jobs_queues", "default", "a queue and a number"),
        ("jobs_queues", "default:501", "the most is 500"),
    ] {
        let error = site(Engine::Sqlite).set(key, value).try_start().await.unwrap_err();
        assert!(error.contains(key) && error.contains(cause), "{error}");
    }
}
