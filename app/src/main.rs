fn main() -> std::process::ExitCode {
    app::app().run()
}
