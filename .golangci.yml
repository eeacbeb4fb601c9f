version: "2"
linters:
  default: standard
  enable: [errorlint, gocognit, misspell, nolintlint, revive, unconvert, unparam]
  settings:
    gocognit:
      min-complexity: 35
    misspell:
      locale: UK
      # Names from other interfaces, which are not ours to spell.
      ignore-rules: [minimize, maximize, optimize, color, center, labeled, initialize, finalize, finalizer, factorize]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
formatters:
  enable: [gofmt]
run:
  allow-parallel-runners: true
