//! Mail from views, sent through the job queue.
