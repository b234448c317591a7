---
- name: Each vocabulary's hash is known
  ansible.builtin.stat:
    path: "{{ [playbook_dir, item.src | expanduser] | path_join }}"
    follow: true
    checksum_algorithm: sha256
  loop: "{{ logcloak_vocabularies }}"
  register: logcloak_vocabulary_sources
  delegate_to: localhost
  become: false

- name: The policy names each vocabulary by what it holds
  ansible.builtin.set_fact:
    logcloak_vocabulary_files: "{{ logcloak_placed }}"
    logcloak_settings: "{{ logcloak_settings | logcloak_with_vocabularies(logcloak_placed) }}"
  vars:
    logcloak_placed: "{{ logcloak_vocabulary_sources.results | logcloak_place_vocabularies(logcloak_vocabulary_folder) }}"

- name: Only the pseudonymizer can open the vocabularies' folder
  ansible.builtin.file:
    path: "{{ item.path }}"
    state: directory
    owner: root
    group: "{{ item.group }}"
    mode: "{{ item.mode }}"
  loop:
    - {path: "{{ logcloak_vocabulary_folder | dirname }}", group: root, mode: "0755"}
    - {path: "{{ logcloak_vocabulary_folder }}", group: logcloak-pseudonymizer, mode: "0750"}
  when: logcloak_vocabularies | length > 0

# A changed one has a new name. So the running service keeps the old one until the config changes, which restarts it.
- name: Each vocabulary is on the host, and the new release can read it
  ansible.builtin.copy:
    src: "{{ item.src }}"
    dest: "{{ item.dest }}"
    owner: root
    group: logcloak-pseudonymizer
    mode: "0640"
    validate: "{{ logcloak_release }}/bin/python -I -m logcloak.host.validate vocabulary %s"
  loop: "{{ logcloak_vocabulary_files }}"
  loop_control:
    label: "{{ item.src }}"
  diff: false
  register: logcloak_vocabularies_copied
