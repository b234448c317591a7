---
# The flag outlives a run that is cut short, so the next run finishes its work.
- name: It is known whether a restart is due
  ansible.builtin.stat:
    path: /etc/logcloak/deploying
  register: logcloak_flag

- name: The new deployment is healthy
  when: not ansible_check_mode
  vars:
    logcloak_restart: >-
      {{ logcloak_flag.stat.exists or logcloak_vault_access is changed or logcloak_self_signed is changed
         or logcloak_vocabularies_copied is changed }}
  block:
    - name: The old services are stopped
      ansible.builtin.import_tasks: stop.yml
      when: logcloak_restart

    - name: The new release is the current one
      ansible.builtin.file:
        path: /opt/logcloak/current
        src: "{{ logcloak_release }}"
        state: link

    - name: The services are up
      ansible.builtin.import_tasks: start.yml

    # The marker and the AppRole logins are not in it: they belong to the host, not to a deployment.
    - name: This deployment is the one to fall back to, and older releases are gone
      ansible.builtin.shell:
        cmd: |
          set -euo pipefail
          shopt -s nullglob
          rm -f /etc/logcloak/deploying
          tar --create --absolute-names --ignore-failed-read --file {{ logcloak_kept }}/healthy.part \
            /opt/logcloak/current {{ logcloak_owned | join(' ') | replace('/**/*', '') | replace('.d/*', '.d') }}
          mv {{ logcloak_kept }}/healthy.part {{ logcloak_kept }}/healthy.tar
          find /opt/logcloak/releases /opt/logcloak/libraries -mindepth 1 -maxdepth 1 \
            ! -path {{ logcloak_release }} ! -path {{ logcloak_libraries }} -exec rm -rf {} +
        executable: /bin/bash
      when: logcloak_restart
      changed_when: true

  rescue:
    - name: The last healthy deployment runs again
      ansible.builtin.import_tasks: rollback.yml
