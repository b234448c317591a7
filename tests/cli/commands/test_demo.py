import re
import subprocess

import pytest
import requests

from logcloak.demo import samples
from tests.support.modes import open_mode_file
from tests.support.up import LOGCLOAK, run

DEMO = [*LOGCLOAK, "demo"]


def test_the_demo_shows_raw_beside_view_and_keeps_nothing(tmp_path):
    places = dict.fromkeys(("LOGCLOAK_STATE", "XDG_STATE_HOME", "TMPDIR"), str(tmp_path))
    done = run("demo", env=places)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(rf"{samples.FAILING_USER.ip} - - .*│ IP_[0-9a-f]{{12}} - - ", done.stdout)
    assert samples.CAUSE in done.stdout
    followed = re.search(r"(?s)No rule knows.*?loki_trace\(token='(ID_\w+)'\)(.*?)\n\n", done.stdout)
    assert re.findall(r"(?m)^│ (\w+)", followed[2]) == ["Service", "payments", "mailer", "gateway"]
    assert followed[2].count(samples.CLUB_NUMBER) == followed[2].count(followed[1]) == 3
    assert 'claude --tools ""' in done.stdout
    assert list(tmp_path.iterdir()) == []


@pytest.mark.system
def test_no_rule_knows_the_club_number_so_an_open_view_shows_it_and_says_so(tmp_path):
    done = run("demo", "--config", open_mode_file(tmp_path))
    assert (done.returncode, "The view is open" in done.stdout) == (0, True)
    assert re.search(rf"{samples.CLUB_NUMBER}.*│.*{samples.CLUB_NUMBER}", done.stdout)
    lines = [value[1] for stream in samples.push_body(0)["streams"] for value in stream["values"]]
    logs = "".join(f"{line}\n" for line in lines if samples.CLUB_NUMBER in line)
    scrubbed = run("scrub", "--config", open_mode_file(tmp_path), "--state", tmp_path / "state", input=logs)
    assert scrubbed.stdout.count(samples.CLUB_NUMBER) == 3


@pytest.mark.system
def test_the_demo_fails_when_a_value_gets_through(tmp_path):
    (tmp_path / "lax.toml").write_text('[policy]\nkeep_kinds = ["PHONE"]\n')
    done = run("demo", "--config", tmp_path / "lax.toml")
    assert done.returncode == 1
    assert "personal values reached the agent" in done.stderr


@pytest.mark.system
def test_serve_prints_a_link_that_signs_in_and_a_secret_that_queries():
    with subprocess.Popen([*DEMO, "--serve", "--listen", "127.0.0.1:0"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            printed = ""
            while "Ctrl-C" not in printed and (line := demo.stdout.readline()):
                printed += line
            url, link = re.findall(r"http://\S+[^.\s]", printed)[:2]
            assert requests.get(link, timeout=30).ok
            bearer = {"Authorization": re.search(r'Bearer [^"]+', printed)[0]}
            assert "payments" in requests.get(f"{url}/loki/api/v1/label/app/values", headers=bearer, timeout=30).text
        finally:
            demo.terminate()
    assert demo.returncode == 0


@pytest.mark.system
def test_a_state_folder_keeps_the_tokens_and_an_ascii_terminal_is_enough(tmp_path):
    runs = [run("demo", "--state", tmp_path, env={"PYTHONIOENCODING": "ascii"}) for _ in range(2)]
    assert [done.returncode for done in runs] == [0, 0]
    assert len({re.search(r"It is always (USER_\w+)", done.stdout)[1] for done in runs}) == 1
