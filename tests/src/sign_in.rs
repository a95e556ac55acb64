use models::{PasswordHash, Role, User};
use skep::prelude::*;

use crate::support::{PASSWORD, builder, create_user, signed_in, start, try_sign_in};

#[skep::test]
async fn a_name_signs_in_whatever_its_case_and_the_spaces_around_it() {
    let app = start().await;
    create_user(&app, "ann", Role::Member).await;
    let client = app.client();
    client.follow(&try_sign_in(&client, " ANN", PASSWORD).await).await.assert_status(200);
}

#[skep::test]
async fn signing_in_ends_the_session_from_before() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let name = &app.site().config().session_name;
    let old_cookie = ann.cookie(name).unwrap();
    ann.follow(&try_sign_in(&ann, "ann", PASSWORD).await).await.assert_status(200);
    ann.set_cookie(name, &old_cookie);
    assert_eq!(ann.get("/account").await.location(), "/login?next=%2Faccount");
}

#[skep::test]
async fn signing_in_ends_the_xsrf_token_from_before() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let old_token = ann.xsrf_token();
    ann.follow(&try_sign_in(&ann, "ann", PASSWORD).await).await.assert_status(200);
    let sign_out = ann.request(Method::POST, "/logout").form(&[("_xsrf", &old_token)]);
    sign_out.send().await.assert_status(403);
}

#[skep::test]
async fn signing_out_ends_the_session_even_for_a_copy_of_its_cookie() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let name = &app.site().config().session_name;
    let cookie = ann.cookie(name).unwrap();
    ann.follow(&ann.submit("/logout", &[]).await).await.assert_contains("You are signed out.");
    ann.set_cookie(name, &cookie);
    assert_eq!(ann.get("/account").await.location(), "/login?next=%2Faccount");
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
async fn a_bcrypt_hash_signs_in_and_is_upgraded() {
    let app = start().await;
    // "allmine", the known answer in the tests of golang.org/x/crypto/bcrypt.
    let bcrypt = "$2a$10$XajjQvNhvvRt5GSeFk1xFeyqRrsxkhBkUiQeg0dt.wU1qD4aFDcga";
    User::create(app.db(), "go", PasswordHash::new(bcrypt.into()), Role::Member).await.unwrap();
    try_sign_in(&app.client(), "go", "allmine").await.assert_status(303);
    let user = User::find(app.db(), 1).await.unwrap().unwrap();
    assert!(user.password.expose().starts_with("$argon2id$"));
    try_sign_in(&app.client(), "go", "allmine").await.assert_status(303);
}

#[skep::test]
async fn a_plain_or_empty_password_column_signs_nobody_in() {
    let app = start().await;
    for (name, column) in [("plain", "allmine"), ("empty", "")] {
        User::create(app.db(), name, PasswordHash::new(column.into()), Role::Member).await.unwrap();
        try_sign_in(&app.client(), name, "allmine").await.assert_status(422);
    }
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
async fn a_stranger_cannot_use_up_the_tries_of_the_owners_browser() {
    let app = start().await;
    let (owner, _) = signed_in(&app, "ann", Role::Member).await;
    let (stranger, _) = signed_in(&app, "eve", Role::Member).await;
    owner.submit("/logout", &[]).await;
    for _ in 0..10 {
        try_sign_in(&stranger, "ann", "a guess").await.assert_status(422);
    }
    try_sign_in(&owner, "ann", PASSWORD).await.assert_status(303);
    try_sign_in(&stranger, "ann", PASSWORD).await.assert_status(429);
}

#[skep::test]
async fn guesses_from_the_owners_browser_are_throttled_too() {
    let app = start().await;
    let (owner, _) = signed_in(&app, "ann", Role::Member).await;
    for _ in 0..10 {
        try_sign_in(&owner, "ann", "a guess").await.assert_status(422);
    }
    try_sign_in(&owner, "ann", PASSWORD).await.assert_status(429);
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
