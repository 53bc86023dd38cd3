# A policy to start from. Check it with `tacnode policy lint`, and try it with
# `tacnode policy set --dry-run`.

data:
  # Whatever the rules say, health data is never given for marketing.
  health: {prohibit: [marketing]}

rules:
  # The paper's notation: (data, from whom, type, purpose, depth, trust, obligation).
  - (email, me, Friends, Purchase, 3, 0.8, notify(inbox))

  # Family, and friends of friends who are trusted enough.
  - id: photos
    data: photos
    allow:
      any:
        - {type: family, depth: 2}
        - {type: friend, depth: 2, trust: 0.7}
    obligations: [no-reshare]

  # A deny rule wins: no colleague gets these, not even one who is a friend too.
  - id: not-at-work
    data: photos/party
    deny: {type: colleague}

  # Each request waits in the inbox for a yes.
  - id: health
    data: health
    purposes: [problem-solving]
    allow: {type: family}
    obligations: [consent, retain(30d)]
