name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: debian:12 # the package names in .ci/run are its own, and its Python is 3.11
      options: --init # reaps the processes that tests kill
    steps:
      - name: Install git, without which the checkout is not a repository
        run: apt-get update -qq && apt-get install -y -qq ca-certificates git
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Trust the checkout, which the runner's user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
