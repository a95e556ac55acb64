//! The app with as many more routes as `ROUTES` says. The last is `/last/:id:int/items/:item`.

use skep::prelude::*;

fn main() -> std::process::ExitCode {
    let count: usize = std::env::var("ROUTES")
        .ok()
        .and_then(|count| count.parse().ok())
        .expect("a number in ROUTES");
    let names = (1..count).map(|number| format!("section{number}")).chain(["last".to_owned()]);
    let add = |r: &mut Router| {
        for name in names {
            r.get(&format!("/{name}/:id:int/items/:item"), async |path: Path<(u64, String)>| {
                path.into_inner().1
            });
        }
    };
    app::app().routes(add).run()
}
