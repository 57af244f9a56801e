"""Jobs in Redis. Our record of a job is the truth; RQ's job is only its place in the queue."""
