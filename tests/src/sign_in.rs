use models::{PasswordHash, Role, User};
use skep::prelude::*;

use crate::support::{PASSWORD, builder, create_user, signed_in, start, try_sign_in};

#[skep::test]
async fn signing_in_renews_the_session_and_token_and_signing_out_kills_the_cookie() {
    let app = start().await;
    let (client, _) = signed_in(&app, "ann", Role::Member).await;
    let name = &app.site().config().session_name;
    let (first, old_token) = (client.cookie(name).unwrap(), client.xsrf_token());
    client.follow(&try_sign_in(&client, " ANN", PASSWORD).await).await.assert_status(200);
    let second = client.cookie(name).unwrap();

    client
        .request(Method::POST, "/logout")
        .form(&[("_xsrf", &old_token)])
        .send()
        .await
        .assert_status(403);
    client
        .follow(&client.submit("/logout", &[]).await)
        .await
        .assert_contains("You are signed out.");
    for cookie in [first, second] {
        client.set_cookie(name, &cookie);
        assert_eq!(client.get("/account").await.location(), "/login?next=%2Faccount");
    }
}

#[skep::test]
async fn next_leads_only_to_a_local_path() {
    let app = start().await;
    create_user(&app, "ann", Role::Member).await;
    for next in [
        "/users?page=2",
        "https://other.test",
        "//other.test",
        "/\\other.test",
        "/\t/other.test",
        "",
    ] {
        let client = app.client();
        client.get("/login").await;
        let response = client
            .submit("/login", &[("username", "ann"), ("password", PASSWORD), ("next", next)])
            .await;
        assert_eq!(response.location(), if next.starts_with("/users") { next } else { "/account" });
    }
}

#[skep::test]
async fn bcrypt_signs_in_and_is_upgraded_but_nothing_else_in_the_column_does() {
    let app = start().await;
    // "allmine", the known answer in the tests of golang.org/x/crypto/bcrypt.
    let bcrypt = "$2a$10$XajjQvNhvvRt5GSeFk1xFeyqRrsxkhBkUiQeg0dt.wU1qD4aFDcga";
    for (name, column, status) in
        [("go", bcrypt, 303), ("plain", "allmine", 422), ("empty", "", 422)]
    {
        User::create(app.db(), name, PasswordHash::new(column.into()), Role::Member).await.unwrap();
        try_sign_in(&app.client(), name, "allmine").await.assert_status(status);
    }
    assert!(
        User::find(app.db(), 1).await.unwrap().unwrap().password.expose().starts_with("$argon2id$")
    );
    try_sign_in(&app.client(), "go", "allmine").await.assert_status(303);
}

#[skep::test]
async fn guesses_at_an_account_are_throttled_whether_or_not_it_exists() {
    let app = start().await;
    create_user(&app, "ann", Role::Member).await;
    for name in ["ann", "nobody"] {
        for _ in 0..10 {
            let refusal = try_sign_in(&app.client(), name, "a guess").await;
            refusal.assert_status(422).assert_contains("The username or the password is wrong.");
        }
        let throttled = try_sign_in(&app.client(), &name.to_uppercase(), PASSWORD).await;
        assert!(throttled.assert_status(429).header("retry-after").is_some());
    }
}

#[skep::test]
async fn guesses_from_one_address_are_throttled_across_accounts() {
    let app = builder().set("trusted_proxies", "127.0.0.1").start().await;
    let client = app.client();
    client.get("/login").await;
    let guess = async |number: u32, address| {
        let fields = [
            ("_xsrf", client.xsrf_token()),
            ("username", number.to_string()),
            ("password", "a guess".into()),
        ];
        let request = client.request(Method::POST, "/login").header("x-forwarded-for", address);
        request
            .form(&fields.each_ref().map(|(name, value)| (*name, value.as_str())))
            .send()
            .await
            .status()
    };
    for number in 0..50 {
        assert_eq!(guess(number, "192.0.2.1").await, 422);
    }
    assert_eq!((guess(50, "192.0.2.1").await, guess(50, "192.0.2.2").await), (429, 422));
}

#[skep::test]
async fn a_session_opens_nothing_in_the_api() {
    let app = start().await;
    let (client, _) = signed_in(&app, "ann", Role::Admin).await;
    let request = client
        .request(Method::DELETE, "/api/v1/users/1")
        .header("x-xsrftoken", &client.xsrf_token());
    request.send().await.assert_status(401);
}

#[skep::test]
async fn a_signed_out_script_gets_401_where_a_browser_is_sent_to_sign_in() {
    let app = start().await;
    for (accept, status) in [("application/json", 401), ("text/html", 303)] {
        let client = app.client();
        let request =
            client.request(skep::prelude::Method::GET, "/account").header("accept", accept);
        request.send().await.assert_status(status);
    }
}
