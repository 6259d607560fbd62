"""Who is asking, and whether they may: for the admin listener, and for a console behind sign-in.

- `users.py` reads the token files, and says what each token may reach.
- `sessions.py` makes and checks the cookie that a browser gets in exchange for a token.
- `guard.py` applies both to a request, and refuses those that another site has forged.
"""
