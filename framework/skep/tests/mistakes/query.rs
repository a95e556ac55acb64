use skep_orm::prelude::*;

#[derive(Model)]
struct Post {
    id: i64,
    title: String,
}

#[derive(Model)]
struct Tag {
    id: i64,
}

fn main() {
    let _ = Post::TITEL.eq("misspelt");
    let _ = Post::ID.eq("not a number");
    let _ = Post::query().filter(Tag::ID.eq(1));
}
