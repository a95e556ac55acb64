use models::{ApiToken, Role};
use skep::testing::Client;

use crate::support::{signed_in, start};

async fn make_token(client: &Client, name: &str) -> String {
    let page = client.follow(&client.submit("/account/tokens", &[("name", name)]).await).await;
    page.text().split_once("<code><bdi>").unwrap().1[..64].to_owned()
}

#[skep::test]
async fn a_new_token_works_and_is_shown_once() {
    let app = start().await;
    let (client, user) = signed_in(&app, "ann", Role::Member).await;
    let token = make_token(&client, "<Backup>").await;
    assert_eq!(ApiToken::owner(app.db(), &token).await.unwrap().unwrap().id, user.id);
    client.get("/account").await.assert_contains("&lt;Backup&gt;").assert_lacks(&token);
}

#[skep::test]
async fn only_its_owner_can_revoke_a_token() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let (bob, _) = signed_in(&app, "bob", Role::Admin).await;
    let token = make_token(&ann, "Backup").await;
    for (client, is_kept) in [(bob, true), (ann, false)] {
        client.submit("/account/tokens/1", &[("_method", "DELETE")]).await;
        assert_eq!(ApiToken::owner(app.db(), &token).await.unwrap().is_some(), is_kept);
    }
}

#[skep::test]
async fn a_token_needs_a_name() {
    let app = start().await;
    let (client, user) = signed_in(&app, "ann", Role::Member).await;
    client.submit("/account/tokens", &[("name", "  ")]).await.assert_status(422);
    assert_eq!(ApiToken::of(&user).count(app.db()).await.unwrap(), 0);
}

#[skep::test]
async fn a_request_that_began_before_a_new_password_cannot_make_a_token() {
    let app = start().await;
    let (_, before) = signed_in(&app, "ann", Role::Member).await;
    before.clone().change_password(app.db(), Default::default()).await.unwrap();
    assert!(matches!(before.lock(app.db()).await, Err(skep::orm::Error::NotFound)));
}
