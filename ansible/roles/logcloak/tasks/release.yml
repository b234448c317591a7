---
# The build is reproducible, so an unchanged checkout gives the same release.
- name: This checkout is built into a wheel
  ansible.builtin.command:
    argv: ["{{ ansible_playbook_python }}", -m, hatchling, build, --target, wheel, --directory, .cache/wheel]
    chdir: "{{ logcloak_checkout }}"
  register: logcloak_build
  when: not logcloak_wheel
  delegate_to: localhost
  become: false
  throttle: 1
  check_mode: false
  changed_when: false

- name: The wheel's hash is known
  ansible.builtin.stat:
    path: "{{ logcloak_wheel or [logcloak_checkout, logcloak_build.stderr_lines[-1]] | path_join }}"
    checksum_algorithm: sha256
  register: logcloak_wheel_file
  failed_when: not logcloak_wheel_file.stat.exists
  delegate_to: localhost
  become: false

- name: The release is named for what it holds
  ansible.builtin.set_fact:
    logcloak_release: >-
      /opt/logcloak/releases/{{ ((logcloak_wheel_file.stat.checksum ~ logcloak_libraries) | hash('sha256'))[:12] }}

# systemd-python has no wheel. The distribution's build is linked in, so that the host needs no compiler.
- name: The pinned libraries and Claude Code are installed
  ansible.builtin.shell:
    cmd: |
      set -eu
      umask 022
      rm -rf {{ logcloak_libraries }}.part
      /usr/bin/python3 -m pip install --quiet --no-cache-dir --no-deps --only-binary=:all: --ignore-installed \
        --require-hashes {{ logcloak_pip_arguments }} --target {{ logcloak_libraries }}.part --requirement /dev/stdin
      ln -s /usr/lib/python3/dist-packages/systemd {{ logcloak_libraries }}.part/systemd
      mv {{ logcloak_libraries }}.part {{ logcloak_libraries }}
    stdin: "{{ logcloak_requirements }}"
    creates: "{{ logcloak_libraries }}"

- name: The release has a folder
  ansible.builtin.file:
    path: "{{ logcloak_release }}"
    state: directory
    mode: "0755"

- name: The wheel is on the host
  ansible.builtin.copy:
    src: "{{ logcloak_wheel_file.stat.path }}"
    dest: "{{ logcloak_release }}/"
    mode: "0644"

- name: The release is installed
  ansible.builtin.shell:
    cmd: |
      set -eu
      umask 022
      cd {{ logcloak_release }}
      /usr/bin/python3 -m venv --without-pip .
      echo {{ logcloak_libraries }} > "$(echo lib/python3*)/site-packages/libraries.pth"
      /usr/bin/python3 -m pip --python "$PWD/bin/python" install --quiet --no-index --no-deps --force-reinstall ./*.whl
      ln -sf {{ logcloak_libraries }}/claude_agent_sdk/_bundled/claude bin/claude
      touch installed
    creates: "{{ logcloak_release }}/installed"
