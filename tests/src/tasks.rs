use crate::support::start;

#[skep::test]
async fn the_user_report_runs() {
    assert_eq!(start().await.run_task("user_report").await, Ok(()));
}
