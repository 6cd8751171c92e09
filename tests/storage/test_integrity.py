from recon.storage.integrity import checksum_of_input


def test_a_folders_checksum_follows_its_links_and_its_names(tmp_path):
    folder, store = tmp_path / "folder", tmp_path / "store"
    folder.mkdir()
    store.mkdir()
    (folder / "current").symlink_to(store)
    (store / "loop").symlink_to(folder)
    (store / "broken").symlink_to("nowhere")
    (store / "a").write_text("1")
    first = checksum_of_input(folder)
    (store / "a").write_text("22")
    edited = checksum_of_input(folder)
    (store / "a").rename(store / "b")
    assert len({first, edited, checksum_of_input(folder)}) == 3
    (store / "b").rename(store / "a")
    assert checksum_of_input(folder) == edited
