use skep_orm::FromRow;
use skep_orm::prelude::*;

#[derive(Model)]
struct User {
    id: i64,
    name: String,
}

#[derive(Model)]
#[model(has_many(comments = Comment::TICKET, wrong = Comment::AUTHOR))]
struct Ticket {
    id: i64,
}

#[derive(Model)]
struct Comment {
    id: i64,
    #[model(references = Ticket)]
    ticket_id: i64,
    #[model(references = User)]
    author_id: Option<i64>,
}

#[derive(Model)]
#[model(many_to_many(users = Comment::TICKET, Comment::AUTHOR))]
struct NoThrough {
    id: i64,
}

#[derive(FromRow)]
struct Line {
    name: String,
}

fn main() {
    let _ = Comment::AUTHOR.get(Ticket::ID);
    let _ = Comment::AUTHOR.get(User::NAME).eq(1_i64);
    let _ = Ticket::query().select(User::NAME);
    let _ = Ticket::query().filter(Ticket::ID.count().gt(1));
    let _ = User::NAME.sum();
    let _ = Comment::query().select_as::<Line, _>((Comment::AUTHOR.get(User::NAME),));
}
