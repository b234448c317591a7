"""Each row is some code, and every message that it can print."""

import pytest

WRAPPERS = {
    "java": "class A {{ void f() {{\n{}\n}} }}",
    "cs": "class A {{ void F() {{\n{}\n}} }}",
    "kt": "fun f() {{\n{}\n}}",
    "go": "package a\nfunc f() {{\n{}\n}}",
    "rs": "fn f() {{\n{}\n}}",
    "php": "<?php\n{}\n",
}
CASES = {
    "py": [
        ('log.info("Sent %d of %s", len(rows), str(self.user.name))', "Sent {len(rows)} of {user.name}"),
        ('log.info("Sent %(n)s to %(to)s", {"to": row["email"], "n": n})', "Sent {n} to {row.email as to}"),
        ('log.info("At 100%% for %s and %s" % (3, who))', "At 100% for {} and {who}"),
        ('raise ValueError("No {1} in {0!r} {x:>3}".format(a, b, x=c.d))', "No {b} in {a} {c.d as x}"),
        ('raise Gone(f"Lost {order.id:05d} {{here}} {n=}" " again\\t!")', r"Lost {order.id} {{here}} n={n} again\t!"),
        ('print("Paid", total, "by", user.name)', "Paid {total} by {user.name}"),
        ('log.log(logging.INFO, r"In C:\\new " + path)', r"In C:\\new {path}"),
        ('def f():\n    log.error(GONE, key)\nGONE = "Key %s is gone"', "Key {key} is gone"),
        ('def f():\n    t = "Bad row"\n    if n:\n        t += f" {n}"\n    log.error(t)', "Bad row", "Bad row {n}"),
        ('log.info("Went up" if up else "Went down")', "Went up", "Went down"),
        ('log.info("Top %s\\nNext %s", a, b)', r"Top {a}\nNext {b}", "Top {a}", "Next {b}"),
        ('raise Invalid(_("No seat %(n)s") % {"n": seat.no})', "No seat {seat.no as n}"),
        ('log.info("%s: %s", a, b)',),
        ('log.info("It is 100% sure")', "It is 100% sure"),
        ('log.info("Sent to %s", row.get("email", "none"))', "Sent to {row.email}"),
        ('log.info("Found %s", lookup("Maria Lopez", 3))', "Found {lookup()}"),
        ('state = "new"\nlog.info(f"Is now {state}")', "Is now {state}"),
    ],
    "js": [
        ("console.log('Cart', cart.id, 'has', items.length)", "Cart {cart.id} has {items.length}"),
        ("console.error('Lost %s at', id, when)", "Lost {id} at {when}"),
        ("throw new Error(`No ${this.user?.name} in ${JSON.stringify(q)}`)", "No {user.name} in {q}"),
        ("logger.warn({id}, 'Slow for ' + row['email'] + '\\u00e9')", "Slow for {row.email}é"),
        ("res.status(400).json({message: 'Cart is empty'})", "Cart is empty"),
        ("log.info('Done \\ud83d\\ude00')", "Done 😀"),
    ],
    "ts": [("const GONE: string = 'It is gone'; this.logger.error(`${GONE}: ${e!.code}`)", "It is gone: {e.code}")],
    "tsx": [("const a = <b onClick={() => console.warn(`Hit ${id as string}`)}>x</b>", "Hit {id}")],
    "java": [
        ('log.warn("Lost {} of {}", rows.size(), user.getEmail(), e);', "Lost {rows.size()} of {user.getEmail()}"),
        ('throw new Gone(String.format(Locale.US, "No %2$s in %1$s", a, b));', "No {b} in {a}"),
        ("log.error(\"Failed: \" + e.getMessage() + '!' + String.valueOf(n));", "Failed: {e.getMessage()}!{n}"),
        ('log.info(new StringBuilder("Got ").append(n).append(" rows").toString());', "Got {n} rows"),
        ('var b = new StringBuilder(); b.append("Got ").append(n); b.append(" ok"); log.info(b);', "Got {n} ok"),
        ('log.info(MessageFormat.format("Seat {0} taken", seat));', "Seat {seat} taken"),
        ('log.info("""\n    Seat %s\n      taken""".formatted(s));', r"Seat {s}\n  taken", "Seat {s}", "taken"),
    ],
    "kt": [
        ('logger.info { "Sak $id for ${person.navn} \\$5" }', "Sak {id} for {person.navn} $5"),
        ('logger.error(e) { "Lost " + rows.size }', "Lost {rows.size}"),
        ('throw Feil(message = """\n   No $thing here\n""".trimIndent())', "No {thing} here"),
        ('val text: String = "Bad ${a!!.b}"\nerror(text)', "Bad {a.b}"),
        ('require(n > 0) { "Too few: $n" }', "Too few: {n}"),
    ],
    "go": [
        ('return fmt.Errorf("reading %q: %w", u.Name, err)', "reading {u.Name}: {err}"),
        ('log.Println("sent", len(rows), "rows")', "sent {len(rows)} rows"),
        ('slog.Error("error sending mail", "to", u.Email)', "error sending mail"),
        ('return errors.Wrapf(err, "seat %[2]d of %[1]s", a, b)', "seat {b} of {a}"),
        ('panic(fmt.Sprintf(`no \\n %-5s`, row["email"]))', r"no \\n {row.email}"),
        ('log.Error().Str("k", v).Msg("it broke")', "it broke"),
    ],
    "cs": [
        ('_log.LogError(ex, "No {UserId} in {@Cart}", u.Id, cart);', "No {u.Id as UserId} in {cart as Cart}"),
        ('throw new Gone($"No {a.B,3:N2} {{x}} in {nameof(cart)}");', "No {a.B} {{x}} in cart"),
        ('Log.Warn(string.Format(@"Say ""{1}"" {0:d}", a, row["Email"]));', 'Say "{row.Email}" {a}'),
        ('} [LoggerMessage(Level = L.Info, Message = "Sent {Count}")] void G(int count) {', "Sent {Count}"),
        ('Log.Info($"""\n  Seat {s?.No}\n  """);', "Seat {s.No}"),
    ],
    "rb": [
        ('Rails.logger.info "Sent #{@user.name} #{row[:email].inspect}"', "Sent {user.name} {row.email}"),
        ('logger.debug { "Got %d of %s" % [rows.size, who] }', "Got {rows.size} of {who}"),
        ("raise Gone, format('No %{what} \\n', what: seat.id)", r"No {seat.id as what} \\n"),
        ("raise Gone.new(<<~TEXT.squish)\n  No seat\n  for #{name}\nTEXT\n", "No seat for {name}"),
        ('errors.add(:base, "is too " \\\n "late")', "is too late"),
    ],
    "php": [
        ("$this->log->info('Sent {n} to {to}', ['to' => $row['email'], 'n' => $n]);", "Sent {n} to {row.email as to}"),
        ('throw new \\App\\Gone("No $a in {$b->c()} $r[k]" . $this->d);', "No {a} in {b.c()} {r.k}{d}"),
        ("Log::error(sprintf('It\\'s %05d', count($rows)));", "It's {count(rows)}"),
        ("abort(404, __('No :thing here', ['thing' => $t->name]));", "No {t.name as thing} here"),
        ("echo '<td class=\"wide\">' . $a . '</td>';",),
        ("error_log(<<<TEXT\n  Lost $id\n  TEXT);", "Lost {id}"),
        ("class A { const M = 'Is gone'; function f() { throw new E(self::M); } }", "Is gone"),
    ],
    "rs": [
        ('error!("No {} in {name} {x:?}", user.email(), x = &row["k"]);', "No {user.email()} in {name} {row.k as x}"),
        ('tracing::info!(id = %u.id, "Sent {{}} {}", rows.len());', "Sent {{}} {rows.len()}"),
        ('return Err(Error::new(format!("Bad {0}", self.id)));', "Bad {id}"),
        ('x.expect("no \\\n    config");', "no config"),
        ('#[derive(Error)] enum E { #[error("Lost {id}")] A { id: u8 } }', "Lost {id}"),
        ('macro_rules! m { ($e:expr) => {{ log::warn!("No {}", path); }} }', "No {path}"),
        ('err!(r#"Say "no""#)', 'Say "no"'),
    ],
    "ex": [
        ('Logger.error("Lost #{inspect(user.email)}: " <> why)', "Lost {user.email}: {why}"),
        ("Logger.info(fn -> ~s(Sent #{length(rows)}) end)", "Sent {length(rows)}"),
        ('raise ArgumentError, message: "No #{row[:seat]}"', "No {row.seat}"),
        ('def f, do: {:error, "Not there"}', "Not there"),
        (':logger.error("Got ~p~n", [reply])', "Got {reply}"),
        ('@gone "Is gone"\ndef f do\n @gone |> Logger.warn()\nend', "Is gone"),
    ],
    "c": [('/* "no one" */ int f() { fprintf(stderr, "Lost %d rows\\n", n); }', "Lost {} rows")],
    "scala": [('logger.info(s"Sent $n to ${user.name}") // "not this"', "Sent {n} to {user.name}")],
    "swift": [('print("Sent to \\(user.name) now")', "Sent to {user.name} now")],
    "vue": [("<template>Hi</template><script>console.error('Lost ' + id)</script>", "Lost {id}")],
}


@pytest.mark.parametrize(
    ("extension", "code", "messages"),
    [(extension, code, set(messages)) for extension, rows in CASES.items() for code, *messages in rows],
)
def test_a_message_is_spelled_as_it_is_printed(learn, extension, code, messages):
    assert learn({f"shop.{extension}": WRAPPERS.get(extension, "{}\n").format(code)}).messages == messages


def test_a_variable_of_one_function_is_not_known_in_another(learn):
    vocabulary = learn({"shop.py": "def f():\n    t = 'Some words'\ndef g(t):\n    log.info(t)\n"})
    assert (vocabulary.messages, vocabulary.texts) == (set(), {"Some words"})


def test_a_long_concatenation_is_no_deep_nesting(learn):
    [message] = learn({"shop.js": "log.info('Go'" + "\n + x" * 1500 + ")"}).messages
    assert message == "Go" + "{x}" * 1500
