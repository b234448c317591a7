---
- name: The host has the packages, users and identity that the rest needs
  ansible.builtin.import_tasks: host.yml

- name: The release is installed beside the running one
  ansible.builtin.import_tasks: release.yml

- name: The vocabularies are beside those in use
  ansible.builtin.import_tasks: vocabularies.yml

- name: Vault knows the services that hold keys
  ansible.builtin.import_tasks: vault.yml

- name: Config, units and firewall rules are in place
  ansible.builtin.import_tasks: files.yml

- name: The services run, or the last healthy deployment does
  ansible.builtin.import_tasks: activate.yml

- name: The walls hold
  ansible.builtin.import_tasks: doctor.yml
  tags: [doctor]
